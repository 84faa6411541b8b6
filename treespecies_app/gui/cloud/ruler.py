"""Measures between two points of the 3D view."""

import math
from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QPointF
from PySide6.QtGui import QPainter, QPainterPath

from treespecies_app.core.arrays import Array
from treespecies_app.gui.map.pens import draw_cased, polygon_of
from treespecies_app.gui.map.tool import INK


class Ruler:
    def __init__(self) -> None:
        self.ends: list[Array] = []

    def add(self, place: Array) -> None:
        """A third point begins anew."""
        self.ends = [*self.ends, place] if len(self.ends) == 1 else [place]

    @property
    def text(self) -> str:
        if len(self.ends) < 2:
            return "Click a second point." if self.ends else "Click two points to measure."
        east, north, up = self.ends[1] - self.ends[0]
        across = math.hypot(east, north)
        return f"{math.hypot(across, up):.1f} m: {across:.1f} m across, {abs(up):.1f} m in height"

    def paint(self, painter: QPainter, project: Callable[[Array], Array]) -> None:
        if self.ends:
            pixels, path = project(np.array(self.ends)), QPainterPath()
            path.addPolygon(polygon_of(*pixels.T))
            for x, y in pixels.tolist():
                path.addEllipse(QPointF(x, y), 3, 3)
            draw_cased(painter, path, INK, 1.5)
