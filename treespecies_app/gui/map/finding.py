"""What lies under the pointer, or inside a shape drawn on the map."""

import numpy as np
import shapely
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QPainter

from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import around
from treespecies_app.core.crowns import Crowns
from treespecies_app.core.field import FieldTrees
from treespecies_app.core.frame import Bounds
from treespecies_app.gui.map.pens import polygon_of
from treespecies_app.gui.map.tool import Pointer
from treespecies_app.gui.map.viewport import Place, Viewport

_REACH_PIXELS = 3
_MASK_PIXELS = 2000


def crown_at(crowns: Crowns, pointer: Pointer) -> int | None:
    """The crown under the pointer, else one just beside it; of several, the nearest top's."""
    (x, y), reach = pointer.place, _REACH_PIXELS * pointer.viewport.pixel
    rows = crowns.outlines.near(Bounds(x, y, x, y).grown(reach))
    rows = rows[np.argsort(np.hypot(crowns.x[rows] - x, crowns.y[rows] - y))[:20]]
    if not len(rows):
        return None
    gaps = np.nan_to_num(shapely.distance(crowns.outlines.shapes(rows), shapely.Point(x, y)))
    return int(rows[np.argmin(gaps)]) if gaps.min() <= reach else None


def tree_at(trees: FieldTrees, pointer: Pointer, pixels: float = 10) -> int | None:
    distance = np.hypot(trees.x - pointer.place[0], trees.y - pointer.place[1])
    found = len(trees) and distance.min() <= pixels * pointer.viewport.pixel
    return int(np.argmin(distance)) if found else None


def crowns_inside(crowns: Crowns, outline: list[Place]) -> Array:
    """The crowns whose tops are inside. A mask finds half a million within a blink."""
    x, y = np.transpose(outline)
    bounds = around(x, y).grown(1e-6)
    viewport = Viewport.of(bounds, _MASK_PIXELS)
    mask = QImage(viewport.width + 2, viewport.height + 2, QImage.Format.Format_Alpha8)
    mask.fill(0)
    with QPainter(mask) as painter:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(Qt.GlobalColor.black)
        painter.drawPolygon(polygon_of(*viewport.pixels_of(x, y)), Qt.FillRule.WindingFill)
    rows = np.flatnonzero(bounds.contains(crowns.x, crowns.y))
    across, down = viewport.pixels_of(crowns.x[rows], crowns.y[rows])
    cells = down.astype(np.int32) * mask.bytesPerLine() + across.astype(np.int32)
    return rows[np.frombuffer(mask.constBits(), np.uint8).take(cells) > 0]
