"""One crown from the side and from above."""

from dataclasses import dataclass

import numpy as np
import shapely
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QSizePolicy, QWidget

from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import id_of
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Raster
from treespecies_app.gui.theme import current_theme
from treespecies_app.project.project import Project

_MOST_POINTS = 1500
_CHIP_PIXELS = 160**2
_CAPTION = 18


@dataclass(frozen=True)
class CrownProfile:
    caption: str
    profile: Array  # (n, 2): metres beside the top, and height
    outline: Array  # (n, 2)
    box: Bounds  # the square that the chip shows
    chip: Raster | None  # RGBA


def read_crown_profile(project: Project, row: int) -> CrownProfile:
    """Reads points and pixels, so it belongs on a background thread."""
    state = project.state
    crowns, survey = state.crowns, state.survey
    west, south, east, north = crowns.outlines.boxes[row]
    x, y = (west + east) / 2, (south + north) / 2
    box = Bounds(x, y, x, y).grown(max(east - west, north - south) * 0.6 + 1)
    caption, profile, chip = f"Crown {id_of(row)}", np.empty((0, 2)), None
    if survey and survey.has_heights:
        cloud = survey.crown_points(row)
        profile = np.column_stack([cloud.points.x - x, cloud.height])
        profile = profile[:: len(profile) // _MOST_POINTS + 1]
        caption += f", {crowns.height[row]:.0f} m"
        chip = _in_grey(survey.raster("chm", box, _CHIP_PIXELS))
    if state.imagery:
        images = (state.imagery.picture(name, box, _CHIP_PIXELS) for name in state.imagery.sources)
        covering = [image for image in images if image.values[..., 3].any()]
        chip = min(covering, key=lambda image: image.grid.cell, default=chip)
    shape = shapely.get_geometry(crowns.outlines.shapes(np.array([row]))[0], 0)
    return CrownProfile(caption, profile, shapely.get_coordinates(shape.exterior), box, chip)


def _in_grey(chm: Raster) -> Raster:
    heights = np.nan_to_num(chm.values).clip(0)
    grey = (255 * heights / max(heights.max(), 1)).astype(np.uint8)
    return Raster(chm.grid, np.dstack([grey, grey, grey, np.full_like(grey, 255)]))


class CrownProfileView(QWidget):
    """The side profile beside the image chip, or above it when the widget is upright."""

    def __init__(self) -> None:
        super().__init__()
        self.crown: CrownProfile | None = None
        self._colour, self._tallest = QColor(), 1.0
        self.setMinimumSize(150, 110)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_crown(self, crown: CrownProfile | None, colour: str = "", tallest: float = 1) -> None:
        """`tallest` is the height in metres that fills the profile."""
        self.crown, self._colour, self._tallest = crown, QColor(colour), tallest
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if (crown := self.crown) is None:
            return
        theme = current_theme()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(theme.border))
            painter.setBrush(QColor(theme.base))
            painter.drawRoundedRect(QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5), 4, 4)
            painter.setPen(QColor(theme.muted))
            painter.drawText(QRectF(6, 2, self.width() - 12, _CAPTION), crown.caption)
            side = QRectF(self.rect()).adjusted(6, _CAPTION + 4, -6, -6)
            if side.height() > side.width() * 1.2:
                size = min(side.width(), side.height() * 0.4)
                chip = QRectF(side.center().x() - size / 2, side.bottom() - size, size, size)
                side.setBottom(chip.top() - 8)
            else:
                size = min(side.height(), side.width() * 0.5)
                chip = QRectF(side.right() - size, side.center().y() - size / 2, size, size)
                side.setRight(chip.left() - 6)
            self._paint_profile(painter, crown, side)
            _paint_chip(painter, crown, chip)

    def _paint_profile(self, painter: QPainter, crown: CrownProfile, area: QRectF) -> None:
        if not len(crown.profile):
            painter.drawText(area, Qt.AlignmentFlag.AlignCenter, "No points")
            return
        painter.drawLine(area.bottomLeft(), area.bottomRight())
        scale = area.height() / self._tallest
        places = crown.profile * (scale, -scale) + (area.center().x(), area.bottom())
        painter.setClipRect(area.adjusted(-2, -2, 2, 2))
        pale = self._colour.lightness() > 140 and current_theme().name == "light"
        pen = QPen(self._colour.darker(125 if pale else 100), max(2.0, scale / 3))
        pen.setCapStyle(Qt.PenCapStyle.RoundCap)
        painter.setPen(pen)
        painter.drawPoints(_polygon(places))


def _paint_chip(painter: QPainter, crown: CrownProfile, area: QRectF) -> None:
    box, scale = crown.box, area.width() / crown.box.width

    def on_screen(places: Array) -> QPolygonF:
        return _polygon((places - (box.west, box.north)) * (scale, -scale) + (area.x(), area.y()))

    painter.setClipRect(area)
    painter.fillRect(area, QColor("#202020"))
    if crown.chip:
        grid, pixels = crown.chip.grid, np.ascontiguousarray(crown.chip.values)
        image = QImage(pixels.data, grid.columns, grid.rows, QImage.Format.Format_RGBA8888)
        painter.drawImage(on_screen(np.reshape(grid.bounds, (2, 2))).boundingRect(), image)
    painter.setPen(QPen(QColor("#ffe14d"), 1.5))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawPolygon(on_screen(crown.outline))


def _polygon(places: Array) -> QPolygonF:
    return QPolygonF([QPointF(x, y) for x, y in places.tolist()])
