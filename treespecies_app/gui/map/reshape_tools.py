"""Changing one crown's outline. The new outline is stored as if it had been drawn."""

import numpy as np
import shapely
from PySide6.QtGui import QPainter, QPainterPath

from treespecies_app.gui.map.crown_tools import CrownTool
from treespecies_app.gui.map.finding import crown_at
from treespecies_app.gui.map.pens import draw_cased
from treespecies_app.gui.map.tool import INK, Pointer, draw_sketch
from treespecies_app.gui.map.viewport import Place, Viewport

_GRIP_PIXELS, _BRUSH_PIXELS = 12, 10
_CORNERS = 60
_TOLERANCE = 0.03  # metres


class _Reshaping(CrownTool):
    """`places` is the path of the drag."""

    kind = "draw"
    _shape: shapely.Polygon

    def reshaped(self) -> shapely.Geometry:
        raise NotImplementedError

    def click(self, pointer: Pointer) -> None:
        row = crown_at(self.project.crowns, pointer)
        self.session.select([] if row is None else [row])

    def drag(self, pointer: Pointer) -> None:
        if self.places:
            self.places.append(pointer.place)

    def end_drag(self, pointer: Pointer) -> None:
        outline, self.places = self._outline(), []
        if not outline:
            self.session.said.emit("Nothing would be left. Delete the crown's top instead.")
        elif shapely.Polygon(outline).hausdorff_distance(self._shape) > 2 * _TOLERANCE:
            self.store(outline)

    def paint(self, painter: QPainter, viewport: Viewport) -> None:
        if outline := self._outline():
            draw_sketch(painter, outline, True, viewport)

    def _shape_of(self, row: int) -> shapely.Polygon:
        return _largest(self.project.crowns.outlines.shapes(np.array([row]))[0])

    def _outline(self) -> list[Place]:
        if not self.places:
            return []
        return list(_largest(self.reshaped()).simplify(_TOLERANCE).exterior.coords)[:-1]


class DragOutlineTool(_Reshaping):
    title, icon, key = "Drag an outline", "reshape", "R"
    hint = "Click a crown, then drag its outline in or out."

    def begin_drag(self, pointer: Pointer) -> bool:
        """The selected crown has the first claim on an edge that it shares."""
        near = crown_at(self.project.crowns, pointer)
        for row in (*self.session.selection[:1], *([] if near is None else [near])):
            self._shape = self._shape_of(row)
            gap = self._shape.exterior.distance(shapely.Point(pointer.place))
            if gap <= _GRIP_PIXELS * pointer.viewport.pixel:
                self.session.select([row])
                self.places = [pointer.place]
                break
        return self.under_way

    def reshaped(self) -> shapely.Geometry:
        """The outline follows the pointer, the less the farther along it from the grip."""
        ring, move = self._shape.exterior, np.subtract(self.places[-1], self.places[0])
        corners = shapely.get_coordinates(ring.segmentize(ring.length / _CORNERS))
        along = np.append(0, np.hypot(*np.diff(corners, axis=0).T).cumsum())
        apart = np.abs(along - ring.project(shapely.Point(self.places[0]))) / ring.length
        share = np.cos(np.pi / 2 * np.clip(np.minimum(apart, 1 - apart) / 0.25, 0, 1)) ** 2
        return shapely.Polygon(corners + share[:, None] * move)


class BrushTool(_Reshaping):
    title, icon, key = "Brush an outline", "brush", "O"
    hint = "Click a crown. Brush from inside it to add, and from outside to take away."
    follows_pointer = True
    _pointer: Pointer | None = None

    def hover(self, pointer: Pointer) -> None:
        self._pointer = pointer

    def begin_drag(self, pointer: Pointer) -> bool:
        if len(self.session.selection) != 1:
            self.click(pointer)
        if len(self.session.selection) == 1:
            self._shape, self.places = self._shape_of(self.session.selection[0]), [pointer.place]
            self._radius = _BRUSH_PIXELS * pointer.viewport.pixel
        return self.under_way

    def drag(self, pointer: Pointer) -> None:
        self._pointer = pointer
        super().drag(pointer)

    def reshaped(self) -> shapely.Geometry:
        stroke = shapely.LineString([self.places[0], *self.places]).buffer(
            self._radius, quad_segs=4
        )
        adding = self._shape.contains(shapely.Point(self.places[0]))
        return self._shape | stroke if adding else self._shape - stroke

    def paint(self, painter: QPainter, viewport: Viewport) -> None:
        super().paint(painter, viewport)
        if self._pointer:
            tip = QPainterPath()
            tip.addEllipse(viewport.point_of(self._pointer.place), _BRUSH_PIXELS, _BRUSH_PIXELS)
            draw_cased(painter, tip, INK, 1)


def _largest(shape: shapely.Geometry) -> shapely.Polygon:
    valid = shapely.make_valid(shape, method="structure", keep_collapsed=False)
    return max(shapely.get_parts(valid), key=shapely.area, default=shapely.Polygon())
