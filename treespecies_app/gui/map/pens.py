"""Lines and marks that show on any background."""

import math
from collections.abc import Sequence

import shapely
from pyqtgraph.functions import create_qpolygonf, ndarray_from_qpolygonf
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPainterPath, QPen, QPolygonF

from treespecies_app.core.arrays import Array
from treespecies_app.gui.map.viewport import Viewport

CASING = QColor(15, 20, 20, 200)


def polygon_of(x: Array, y: Array) -> QPolygonF:
    polygon = create_qpolygonf(len(x))
    if len(x):
        corners = ndarray_from_qpolygonf(polygon)
        corners[:, 0], corners[:, 1] = x, y
    return polygon


def pen(colour: QColor | str, width: float) -> QPen:
    cap, join = Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin
    return QPen(QColor(colour), width, Qt.PenStyle.SolidLine, cap, join)


def draw_cased(painter: QPainter, path: QPainterPath, colour: str, width: float) -> None:
    """With a dark edge."""
    painter.strokePath(path, pen(CASING, width + 2))
    painter.strokePath(path, pen(colour, width))


def sprite(discs: Sequence[tuple[QColor, float]], ratio: float) -> QImage:
    """Discs of these colours and radii over each other, the largest first."""
    side = 2 * math.ceil(discs[0][1] * ratio) + 1
    image = QImage(side, side, QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(Qt.GlobalColor.transparent)
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        for colour, radius in discs:
            painter.setBrush(colour)
            painter.drawEllipse(QPointF(side / 2, side / 2), radius * ratio, radius * ratio)
    image.setDevicePixelRatio(ratio)
    return image


def draw_marker(painter: QPainter, mark: QImage, x: Array, y: Array) -> None:
    """Copying a sprite is many times faster than drawing its discs."""
    half = mark.deviceIndependentSize().width() / 2
    for left, top in zip((x - half).tolist(), (y - half).tolist(), strict=True):
        painter.drawImage(QPointF(left, top), mark)


def path_of(shape: shapely.Geometry, viewport: Viewport) -> QPainterPath:
    path = QPainterPath()
    for ring in shapely.get_rings(shapely.get_parts(shape)):
        path.addPolygon(polygon_of(*viewport.pixels_of(*shapely.get_coordinates(ring).T)))
    return path
