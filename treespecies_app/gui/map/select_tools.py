"""Selecting crowns by click, box and lasso."""

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter

from treespecies_app.core.boxes import around
from treespecies_app.gui.map.finding import crown_at, crowns_inside
from treespecies_app.gui.map.tool import Pointer, Sketch, Tool, draw_sketch
from treespecies_app.gui.map.viewport import Place, Viewport
from treespecies_app.gui.session import Session

_SHIFT, _CONTROL = Qt.KeyboardModifier.ShiftModifier, Qt.KeyboardModifier.ControlModifier
_MODIFIERS = "Shift adds, Ctrl takes away."


def select(session: Session, rows: ArrayLike, modifiers: Qt.KeyboardModifier) -> None:
    if modifiers & _CONTROL:
        session.select(session.selection[~np.isin(session.selection, rows)])
    else:
        session.select(rows, add=bool(modifiers & _SHIFT))


def select_one(session: Session, row: int | None, modifiers: Qt.KeyboardModifier) -> None:
    """As in a list, a click with Ctrl also adds a crown that is not yet selected."""
    adds = modifiers & _CONTROL and row not in session.selection
    select(session, [] if row is None else [row], _SHIFT if adds else modifiers)


class BoxTool(Tool):
    title, icon, key = "Select in a box", "box", "B"
    hint = f"Drag a box around the tops. {_MODIFIERS}"

    def click(self, pointer: Pointer) -> None:
        if not self.hindrance():
            select_one(self.session, crown_at(self.project.crowns, pointer), pointer.modifiers)

    def begin_drag(self, pointer: Pointer) -> bool:
        self.places = [] if self.hindrance() else [pointer.place]
        return self.under_way

    def drag(self, pointer: Pointer) -> None:
        self.places = [*self.places[:1], pointer.place]

    def end_drag(self, pointer: Pointer) -> None:
        box, crowns, self.places = around(*np.transpose(self.places)), self.project.crowns, []
        select(self.session, np.flatnonzero(box.contains(crowns.x, crowns.y)), pointer.modifiers)

    def paint(self, painter: QPainter, viewport: Viewport) -> None:
        if self.places:
            (x0, y0), (x1, y1) = self.places[0], self.places[-1]
            draw_sketch(painter, [(x0, y0), (x1, y0), (x1, y1), (x0, y1)], True, viewport)


class PointTool(BoxTool):
    title, icon, key = "Select and pan", "select", "V"
    hint = ""
    cursor = Qt.CursorShape.ArrowCursor
    shows_details = True

    def begin_drag(self, pointer: Pointer) -> bool:
        return bool(pointer.modifiers & (_SHIFT | _CONTROL)) and super().begin_drag(pointer)

    def double_click(self, pointer: Pointer) -> None:
        if len(self.session.selection):
            self.session.reveal_requested.emit()


class LassoTool(Sketch):
    title, icon, key = "Select with a lasso", "lasso", "L"
    hint = f"Draw around the tops. {_MODIFIERS}"

    def complete(self, places: list[Place], pointer: Pointer) -> None:
        select(self.session, crowns_inside(self.project.crowns, places), pointer.modifiers)
