"""One crown from the side and from above."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QSizePolicy, QWidget

from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import id_of
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Raster
from treespecies_app.gui.map.pens import pen, polygon_of
from treespecies_app.gui.map.raster_layers import finest_first
from treespecies_app.gui.map.scales import CANOPY, Ramp
from treespecies_app.gui.map.viewport import Picture, Viewport
from treespecies_app.gui.theme import current_theme
from treespecies_app.project.state import State

_MOST_POINTS = 1800
_CHIP_PIXELS = 200**2
_CAPTION = 18
# As in the 3D view, the ground is dark in both themes. Nearer points are lighter.
_NIGHT, _SHADE, _FOLIAGE = "#1b2328", "#2c463d", ("#4d8266", "#86bd8a", "#d3eeb9")


@dataclass(frozen=True)
class CrownProfile:
    caption: str
    profile: Array  # (n, 2): metres beside the middle, and height; points come farthest first
    outline: Array  # (n, 2)
    box: Bounds  # the square that the chip shows
    chip: Picture | None
    silhouette: Array  # (n, 2) like `profile`, which is this until the points are read

    @property
    def of_points(self) -> bool:
        return self.profile is not self.silhouette


def read_crown_profile(state: State, row: int) -> CrownProfile:
    """Reads points and pixels, so it belongs on a background thread."""
    return with_points(sketch_crown(state, row), state, row)


def sketch_crown(state: State, row: int) -> CrownProfile:
    """From the rasters alone, which is quick."""
    crowns, survey = state.crowns, state.survey
    west, south, east, north = crowns.outlines.boxes[row]
    x, y = (west + east) / 2, (south + north) / 2
    box = Bounds(x, y, x, y).grown(max(east - west, north - south) * 0.58 + 0.6)
    shape = max(shapely.get_parts(crowns.outlines.shapes(np.array([row]))[0]), key=shapely.area)
    height = crowns.height[row]
    caption = f"Crown {id_of(row)}" + f", {height:.0f} m" * bool(np.isfinite(height))
    profile, chip = np.empty((0, 2)), _photograph(state, box)
    if survey and survey.has_canopy:
        chm = survey.raster("chm", box, _CHIP_PIXELS)
        profile = _silhouette(chm, shape, x)
        heights = Ramp("", 0.3 * np.nan_to_num(height), 1.2 * np.nan_to_num(height), CANOPY)
        chip = chip or Picture.of(heights.colour(chm.values), chm.grid.bounds)
    return CrownProfile(
        caption, profile, shapely.get_coordinates(shape.exterior), box, chip, profile
    )


def with_points(crown: CrownProfile, state: State, row: int) -> CrownProfile:
    if not (state.survey and state.survey.has_points):
        return crown
    cloud = state.survey.crown_points(row)
    order = np.argsort(-cloud.points.y)[:: len(cloud.height) // _MOST_POINTS + 1]
    beside = cloud.points.x[order] - (crown.box.west + crown.box.east) / 2
    profile = np.column_stack([beside, cloud.height[order]])
    return replace(crown, profile=profile) if len(order) else crown


def _photograph(state: State, box: Bounds) -> Picture | None:
    if imagery := state.imagery:
        for name in finest_first(imagery):
            image = imagery.picture(name, box, _CHIP_PIXELS)
            if image.values[..., 3].any():
                return Picture.of(image.values, image.grid.bounds)
    return None


def _silhouette(chm: Raster, shape: shapely.Polygon, middle: float) -> Array:
    x, y = chm.grid.centres_of(*np.indices(chm.grid.shape))
    inside = shapely.intersects_xy(shape, x, y) & (chm.values > 0)
    columns = np.flatnonzero(inside.any(axis=0))
    if not len(columns):
        return np.empty((0, 2))
    beside, tops = x[0, columns] - middle, np.where(inside, chm.values, 0).max(axis=0)[columns]
    half, base = (
        chm.grid.cell / 2,
        min(np.percentile(chm.values[inside], 10), tops.min(), 0.7 * tops.max()),
    )
    return np.column_stack([[beside[0] - half, *beside, beside[-1] + half], [base, *tops, base]])


def paint_profile(
    painter: QPainter, crown: CrownProfile, area: QRectF, top: float, depth: float
) -> None:
    """The heights from `top` down by `depth` metres fill the area."""
    painter.save()
    painter.setClipRect(area, Qt.ClipOperation.IntersectClip)
    painter.fillRect(area, QColor(_NIGHT))
    scale = (area.height() - 6) / max(depth, 1)
    origin = area.center().x(), area.top() + 4 + top * scale
    # A sparse cloud shows no shape by itself.
    painter.setPen(Qt.PenStyle.NoPen if crown.of_points else pen(_FOLIAGE[1], 1))
    painter.setBrush(QColor(_SHADE if crown.of_points else _FOLIAGE[0]))
    painter.drawPolygon(polygon_of(*(crown.silhouette * (scale, -scale) + origin).T))
    x, y = (crown.profile * (scale, -scale) + origin).T
    if crown.of_points:
        size = np.clip(0.6 * scale * crown.box.width / np.sqrt(len(x)), 1, 2)
        for colour, part in zip(_FOLIAGE, np.array_split(np.arange(len(x)), 3), strict=True):
            painter.setPen(QPen(QColor(colour), size))
            painter.drawPoints(polygon_of(x[part], y[part]))
    painter.restore()


def paint_chip(painter: QPainter, crown: CrownProfile, area: QRectF) -> None:
    side = round(area.width())
    view = Viewport(crown.box.west, crown.box.north, crown.box.width / side, side, side, 1.0)
    painter.save()
    painter.setClipRect(area, Qt.ClipOperation.IntersectClip)
    painter.fillRect(area, QColor(_NIGHT))
    painter.translate(area.topLeft())
    if crown.chip:
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawImage(view.rect_of(crown.chip.bounds), crown.chip.image)
    painter.setPen(pen(QColor(255, 240, 130, 200), 1))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawPolygon(polygon_of(*view.pixels_of(*crown.outline.T)))
    painter.restore()


class CrownProfileView(QWidget):
    """The image chip beside the side profile, or above it when the widget is upright."""

    def __init__(self, captioned: bool = True) -> None:
        super().__init__()
        self.crown: CrownProfile | None = None
        self._caption, self._tallest = _CAPTION * captioned, 0.0
        self.setMinimumSize(150, 110)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_crown(self, crown: CrownProfile | None, tallest: float = 0) -> None:
        """`tallest` is the height in metres that fills the profile; by default the crown's own."""
        self.crown, self._tallest = crown, tallest
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if (crown := self.crown) is None:
            return
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(current_theme().muted))
            painter.drawText(QRectF(0, 0, self.width(), self._caption), crown.caption)
            side = QRectF(self.rect()).adjusted(0, self._caption, 0, 0)
            if side.height() > side.width() * 1.2:
                size = min(side.width(), side.height() // 2)
                chip = QRectF(side.center().x() - size / 2, side.top(), size, size)
                side = QRectF(chip.left(), chip.bottom() + 2, size, side.height() - size - 2)
            else:
                size = min(side.height(), round(side.width() * 0.66))
                chip = QRectF(side.left(), side.top(), size, size)
                side = QRectF(chip.right() + 2, chip.top(), side.width() - size - 2, size)
            paint_chip(painter, crown, chip)
            if len(crown.profile):
                top = self._tallest or crown.profile[:, 1].max()
                wide = np.ptp(crown.profile[:, 0]) * side.height() / side.width()
                depth = top if self._tallest else max(top, wide)
                paint_profile(painter, crown, side, depth, depth)
