"""What a tool of the map is, and the sketching that several of them share."""

import math
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath

from treespecies_app.gui.map.pens import draw_cased, polygon_of
from treespecies_app.gui.map.viewport import Place, Viewport
from treespecies_app.gui.session import Session
from treespecies_app.project.project import Project

INK = "#ffd84a"
_STROKE_PIXELS = 3


@dataclass(frozen=True)
class Pointer:
    place: Place
    viewport: Viewport
    modifiers: Qt.KeyboardModifier = Qt.KeyboardModifier.NoModifier

    def pixels_to(self, place: Place) -> float:
        return math.dist(self.place, place) / self.viewport.pixel


class Tool:
    """A drag that the tool does not take pans the map."""

    title = icon = key = hint = ""
    cursor = Qt.CursorShape.CrossCursor
    needs = ""  # the title of a layer that it cannot be used without
    takes_enter = False  # also while nothing is under way; else Enter accepts a prediction
    follows_pointer = False  # it paints something at the pointer
    shows_details = False  # of what is under the pointer; they would hide what is being edited

    def __init__(self, session: Session) -> None:
        self.session = session
        self.places: list[Place] = []

    @property
    def project(self) -> Project:
        assert self.session.project is not None
        return self.session.project

    @property
    def under_way(self) -> bool:
        return bool(self.places)

    def hindrance(self) -> str:
        """Why the tool cannot be used now; empty if it can."""
        project = self.session.project
        return "" if project and len(project.crowns) else "There are no crowns yet."

    def hover(self, pointer: Pointer) -> None: ...

    def click(self, pointer: Pointer) -> None: ...

    def double_click(self, pointer: Pointer) -> None:
        self.finish()

    def begin_drag(self, pointer: Pointer) -> bool:
        return False

    def drag(self, pointer: Pointer) -> None: ...

    def end_drag(self, pointer: Pointer) -> None: ...

    def finish(self) -> None:
        """Enter, or a click of the right button."""

    def step_back(self) -> None:
        self.places = self.places[:-1]

    def cancel(self) -> None:
        self.places = []

    def paint(self, painter: QPainter, viewport: Viewport) -> None: ...


class Sketch(Tool):
    """Drag to draw freehand; or click corner by corner, and end with a double click."""

    closed = True
    _pointer: Pointer | None = None

    def complete(self, places: list[Place], pointer: Pointer) -> None:
        raise NotImplementedError

    def hover(self, pointer: Pointer) -> None:
        self._pointer = pointer

    def click(self, pointer: Pointer) -> None:
        self._pointer = pointer
        if self.closed and len(self.places) > 2 and pointer.pixels_to(self.places[0]) < 6:
            self.finish()
        else:
            self.drag(pointer)

    def double_click(self, pointer: Pointer) -> None:
        if self.places:
            self.drag(pointer)
            self.finish()

    def begin_drag(self, pointer: Pointer) -> bool:
        self._freehand = not self.places
        self.drag(pointer)
        return True

    def drag(self, pointer: Pointer) -> None:
        self._pointer = pointer
        if not self.places or pointer.pixels_to(self.places[-1]) >= _STROKE_PIXELS:
            self.places.append(pointer.place)

    def end_drag(self, pointer: Pointer) -> None:
        # A click that slips must not end a shape that is being placed corner by corner.
        if self._freehand and len(self.places) >= 2 + self.closed:
            self.finish()

    def finish(self) -> None:
        places, self.places = self.places, []
        if self._pointer and len(places) >= 2 + self.closed and not self.hindrance():
            self.complete(places, self._pointer)

    def paint(self, painter: QPainter, viewport: Viewport) -> None:
        if self.places and self._pointer:
            draw_sketch(painter, [*self.places, self._pointer.place], self.closed, viewport)


def draw_sketch(painter: QPainter, places: list[Place], closed: bool, viewport: Viewport) -> None:
    path = QPainterPath()
    path.setFillRule(Qt.FillRule.WindingFill)
    path.addPolygon(polygon_of(*viewport.pixels_of(*np.transpose(places))))
    if closed:
        path.closeSubpath()
        painter.fillPath(path, QColor(255, 216, 74, 50))
    draw_cased(painter, path, INK, 1.5)


def draw_rings(painter: QPainter, places: list[Place], viewport: Viewport) -> None:
    path = QPainterPath()
    for place in places:
        path.addEllipse(viewport.point_of(place), 4, 4)
    draw_cased(painter, path, INK, 1.5)
