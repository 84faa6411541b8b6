"""The stands on the map, and the tool that draws one."""

import numpy as np
import shapely
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath

from treespecies_app.analyses.inventory.stands import (
    draw_stand,
    has_stands,
    project_stands,
    stands_key,
)
from treespecies_app.core.progress import Progress
from treespecies_app.core.stands import FIGURES
from treespecies_app.gui.map.crown_tools import READ_ONLY
from treespecies_app.gui.map.layer import Layer, Painting
from treespecies_app.gui.map.pens import CASING, draw_cased, path_of
from treespecies_app.gui.map.scales import Ramp
from treespecies_app.gui.map.tool import INK, Pointer, Sketch
from treespecies_app.gui.map.viewport import Picture, Place, Viewport
from treespecies_app.gui.session import Session
from treespecies_app.gui.stands.shown import TOPICS, ShownStands
from treespecies_app.project.project import Project

_FILL_ALPHA = 215


class StandLayer(Layer):
    title = "Stands"
    topics = TOPICS

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.shown = ShownStands.of(session)
        self._made_for: object = None

    def prepare(self, project: Project) -> Painting | None:
        shown, table = self.shown, self.shown.table if self.shown.figure else None
        if project.survey is None or not (table or has_stands(project)):
            return None
        colours, chosen = None, shown.stand
        if table:
            values = table.figures[shown.figure][:, shown.column]
            whose = f", {shown.species}" if shown.species else ""
            title = f"{FIGURES[shown.figure].heading}{whose}, {table.basis}"
            ramp = Ramp.spanning(title, values)
            self.scale_shown, colours = ramp, ramp.colour(values)
            colours[:, 3] = np.minimum(colours[:, 3], _FILL_ALPHA)
        made_for = stands_key(project), self.scale_shown, chosen
        if self._painting and made_for == self._made_for and colours is None:
            return self._painting
        self._made_for = made_for

        def paint(viewport: Viewport, progress: Progress) -> Picture:
            stands, picture = (
                table.stands if table else project_stands(project),
                Picture.blank(viewport),
            )
            rows = stands.outlines.near(viewport.bounds)
            # The large ones lie below those inside them, and the chosen one on top.
            sizes = np.prod(
                stands.outlines.boxes[rows, 2:] - stands.outlines.boxes[rows, :2], axis=1
            )
            rows, last = rows[np.argsort(-sizes)], QPainterPath()
            shapes = shapely.clip_by_rect(stands.outlines.shapes(rows), *viewport.grown(8).bounds)
            with picture.painting(viewport) as painter:
                for row, shape in zip(rows, shapes, strict=True):
                    progress.check()
                    path = path_of(shape, viewport)
                    if colours is not None and colours[row, 3]:
                        painter.fillPath(path, QColor(*colours[row].tolist()))
                    if path.boundingRect().width() > 12 or colours is None:
                        draw_cased(painter, path, "white", 1)
                    _name(painter, stands.names[row], shape, viewport)
                    last = path if stands.names[row] == chosen else last
                draw_cased(painter, last, INK, 2.5)
            return picture

        return paint


def _name(painter: QPainter, name: str, shape: shapely.Geometry, viewport: Viewport) -> None:
    """Where there is room for it."""
    box = QRectF(painter.fontMetrics().boundingRect(name)).adjusted(-4, -1, 4, 1)
    if shape.area**0.5 / viewport.pixel > max(box.width(), 40):
        box.moveCenter(viewport.point_of(shape.point_on_surface().coords[0]))
        painter.fillRect(box, CASING)
        painter.setPen("white")
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, name)


class DrawStandTool(Sketch):
    title, icon, key, needs = "Draw a stand", "stand", "K", "Stands"
    hint = "Draw around the stand, or click corners and double-click."

    def hindrance(self) -> str:
        return super().hindrance() or ("" if self.session.editable else READ_ONLY)

    def complete(self, places: list[Place], pointer: Pointer) -> None:
        def store() -> None:
            ShownStands.of(self.session).choose(draw_stand(self.project, places))
            self.session.panel_requested.emit("Stands")

        self.session.attempt(store)
