"""The tools that change crowns. Each stores an edit by place; the crowns then regrow."""

from functools import partial

import numpy as np
import shapely
from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QApplication

from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import around
from treespecies_app.core.crowns import CrownEdit, Crowns, EditKind, place_keys
from treespecies_app.gui.dialogs import Dialog
from treespecies_app.gui.editors import Choice
from treespecies_app.gui.map.finding import crown_at
from treespecies_app.gui.map.tool import Pointer, Sketch, Tool, draw_rings, draw_sketch
from treespecies_app.gui.map.viewport import Place, Viewport
from treespecies_app.gui.widgets import label
from treespecies_app.labels.resolve import pick

READ_ONLY = "The project is open read-only."
# More than this in one merge is a slip of the hand.
MOST_MERGED = 20
_TOUCHING = 1.0  # metres


def draw_edit(painter: QPainter, edit: CrownEdit, viewport: Viewport) -> None:
    places = list(edit.places)
    if len(places) > 1 and edit.kind != "drop":
        draw_sketch(painter, places, edit.kind == "draw", viewport)
    if edit.kind not in ("draw", "split"):
        draw_rings(painter, places, viewport)


def crowns_made_by(edit: CrownEdit, before: Crowns, after: Crowns) -> Array:
    """Rows in `after` of the crown that was drawn, or of the parts of those that were split."""
    rows = after.outlines.near(around(*np.transpose(edit.places)).grown(_TOUCHING))
    shapes = after.outlines.shapes(rows)
    if edit.kind == "draw":
        drawn = shapely.make_valid(shapely.Polygon(edit.places))
        return rows[shapely.area(shapely.intersection(shapes, drawn)).argsort()[-1:]]
    changed = pick(before.area, before.rows_of(after.keys[rows]), np.nan) != after.area[rows]
    return np.asarray(
        rows[changed & shapely.dwithin(shapes, shapely.LineString(edit.places), _TOUCHING)]
    )


class CrownTool(Tool):
    kind: EditKind
    needs = "Crowns"

    def hindrance(self) -> str:
        project = self.session.project
        if project is None or project.survey is None:
            return "There are no crowns yet."
        if project.state.sources.given is not None:
            return "These crowns come from a file; change them there."
        return READ_ONLY if project.read_only else ""

    def store(self, places: list[Place]) -> None:
        self.places = []
        self.session.attempt(lambda: self.project.edit.change_crowns(self.kind, places))

    def top_of(self, row: int) -> Place:
        return float(self.project.crowns.x[row]), float(self.project.crowns.y[row])

    def top_at(self, pointer: Pointer) -> Place | None:
        """The top of the crown under the pointer."""
        row = crown_at(self.project.crowns, pointer)
        return None if row is None else self.top_of(row)

    def surveyed(self, places: list[Place]) -> bool:
        survey = self.project.survey
        if survey and survey.bounds.contains(*np.transpose(places)).any():
            return True
        self.session.said.emit("That place is outside the survey.")
        return False

    def crossed_by(self, line: list[Place]) -> Array:
        outlines = self.project.crowns.outlines
        rows = outlines.near(around(*np.transpose(line)))
        return rows[shapely.intersects(outlines.shapes(rows), shapely.LineString(line))]

    def paint(self, painter: QPainter, viewport: Viewport) -> None:
        if self.places:
            draw_edit(painter, CrownEdit(0, self.kind, tuple(self.places)), viewport)


class AddTopTool(CrownTool):
    title, icon, key, kind = "Add a top", "add-top", "A", "add_top"
    hint = "Click where a tree was missed."

    def click(self, pointer: Pointer) -> None:
        if self.surveyed([pointer.place]):
            self.store([pointer.place])


class MoveTopTool(CrownTool):
    title, icon, key, kind = "Move a top", "move-top", "T", "move_top"
    hint = "Drag a top to where it belongs."
    cursor = Qt.CursorShape.SizeAllCursor

    def begin_drag(self, pointer: Pointer) -> bool:
        top = self.top_at(pointer)
        self.places = [top] if top else []
        return self.under_way

    def drag(self, pointer: Pointer) -> None:
        self.places = [*self.places[:1], pointer.place]

    def end_drag(self, pointer: Pointer) -> None:
        places, self.places = self.places, []
        if self.surveyed(places[1:]):
            self.store(places)


class RemoveTopTool(CrownTool):
    title, icon, key, kind = "Delete a top", "remove-top", "X", "remove_top"
    hint = "Click a crown that is no tree of its own."

    def click(self, pointer: Pointer) -> None:
        if top := self.top_at(pointer):
            self.store([top])


class MergeTool(CrownTool):
    title, icon, key, kind = "Merge crowns", "merge", "M", "merge"
    hint = "Click one crown, then another. Enter merges the selected crowns."
    takes_enter = True

    def click(self, pointer: Pointer) -> None:
        top = self.top_at(pointer)
        self.places = [] if top is None or top in self.places else [*self.places, top]
        if len(self.places) == 2:
            self._merge(self.places)

    def begin_drag(self, pointer: Pointer) -> bool:
        top = self.top_at(pointer)
        self.places = [top] if top else []
        return self.under_way

    def drag(self, pointer: Pointer) -> None:
        if (top := self.top_at(pointer)) and top not in self.places:
            self.places.append(top)

    def end_drag(self, pointer: Pointer) -> None:
        if len(self.places) > 1:
            self._merge(self.places)

    def double_click(self, pointer: Pointer) -> None: ...

    def finish(self) -> None:
        self._merge([self.top_of(row) for row in self.session.selection[: MOST_MERGED + 1]])

    def _merge(self, tops: list[Place]) -> None:
        self.places = []
        if not 2 <= len(tops) <= MOST_MERGED:
            self.session.said.emit(f"Choose from 2 to {MOST_MERGED} crowns to merge.")
            return
        labels = self.project.labels
        at = labels.positions_of(labels.crowns.rows_of(place_keys(*np.transpose(tops))))
        if len(species := list(dict.fromkeys(labels.given[at[at >= 0]]))) > 1:
            self._ask_for_label(tops, species)
        else:
            self.store(tops)

    def _ask_for_label(self, tops: list[Place], species: list[str]) -> None:
        def merge() -> None:
            rows = self.project.crowns.rows_of(place_keys(*np.transpose(tops)))
            label_all = partial(self.project.edit.label, rows[rows >= 0], choice.currentData())
            if self.session.attempt(label_all):
                self.store(tops)

        dialog = Dialog(QApplication.activeWindow(), "Merge crowns", "Merge")
        choice = Choice([(name, name) for name in species])
        question = f"These crowns are labelled {' and '.join(species)}. Which label stays?"
        dialog.fill(label(question), choice, None)
        dialog.accepted.connect(merge)
        dialog.open()


class SplitTool(Sketch, CrownTool):
    title, icon, key, kind = "Split a crown", "split", "S", "split"
    hint = "Draw a line right across the crown."
    closed = False

    def complete(self, places: list[Place], pointer: Pointer) -> None:
        if len(self.crossed_by(places)):
            self.store(places)
        else:
            self.session.said.emit("The line crosses no crown.")


class DrawTool(Sketch, CrownTool):
    title, icon, key, kind = "Draw a crown", "draw", "D", "draw"
    hint = "Draw around the tree, or click corners and double-click."

    def complete(self, places: list[Place], pointer: Pointer) -> None:
        # A freehand outline often overshoots its start and crosses itself.
        repaired = shapely.make_valid(shapely.Polygon(places), method="structure")
        outline = max(shapely.get_parts(repaired), key=shapely.area)
        if not outline.area:
            self.session.said.emit("The outline encloses nothing.")
        elif self.surveyed(places):
            self.store(list(outline.exterior.coords)[:-1])
