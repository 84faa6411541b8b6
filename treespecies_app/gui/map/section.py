"""A cross-section: the strip along a line on the map, which the 3D view shows from the side."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from PySide6.QtGui import QPainter

from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import around
from treespecies_app.core.frame import Bounds
from treespecies_app.gui.map.tool import Pointer, Tool, draw_rings, draw_sketch
from treespecies_app.gui.map.viewport import Place, Viewport

# Metres
WIDTH, LONGEST, _PIECE = 5.0, 400.0, 30.0


@dataclass(frozen=True)
class Section:
    """Seen with `start` on the left."""

    start: Place
    end: Place

    @property
    def length(self) -> float:
        return math.dist(self.start, self.end)

    @property
    def azimuth(self) -> float:
        east, north = self._direction()
        return math.degrees(math.atan2(-north, east)) % 360

    def corners(self) -> Array:
        east, north = self._direction()
        aside, ends = np.array([-north, east]) * WIDTH / 2, np.array([self.start, self.end])
        return np.vstack([ends + aside, ends[::-1] - aside])

    @property
    def bounds(self) -> Bounds:
        return around(*self.corners().T)

    def contains(self, x: Array, y: Array) -> Array:
        (east, north), dx, dy = self._direction(), x - self.start[0], y - self.start[1]
        along, aside = dx * east + dy * north, dy * east - dx * north
        return np.asarray((along >= 0) & (along < self.length) & (np.abs(aside) <= WIDTH / 2))

    def pieces(self) -> list["Section"]:
        """The box around a long diagonal would hold many times the points of the strip."""
        stops = np.linspace(self.start, self.end, math.ceil(self.length / _PIECE) + 1)
        return [Section(tuple(a), tuple(b)) for a, b in pairwise(stops.tolist())]

    def paint(self, painter: QPainter, viewport: Viewport) -> None:
        draw_sketch(painter, [(x, y) for x, y in self.corners()], True, viewport)
        draw_rings(painter, [self.start], viewport)

    def _direction(self) -> Array:
        return np.asarray(np.subtract(self.end, self.start) / (self.length or 1))


class SectionTool(Tool):
    title, icon, key = "Cross-section", "section", "C"
    hint = "Drag a line to see the trees along it from the side. A click ends the section."

    def hindrance(self) -> str:
        survey = self.session.project and self.session.project.survey
        return "" if survey and survey.has_points else "This needs a point cloud."

    def click(self, pointer: Pointer) -> None:
        self.session.section_drawn.emit(None)

    def begin_drag(self, pointer: Pointer) -> bool:
        self.places = [pointer.place]
        return True

    def drag(self, pointer: Pointer) -> None:
        start = np.array(self.places[0])
        share = min(LONGEST / (math.dist(start, pointer.place) or 1), 1)
        self.places = [self.places[0], tuple(start + (pointer.place - start) * share)]
        self.session.said.emit(f"{math.dist(*self.places):.1f} m")

    def end_drag(self, pointer: Pointer) -> None:
        section, self.places = Section(*self.places), []
        self.session.section_drawn.emit(section if section.length else None)

    def paint(self, painter: QPainter, viewport: Viewport) -> None:
        if len(self.places) == 2:
            Section(*self.places).paint(painter, viewport)
