"""A part of the map at some scale, and pictures that know where they belong."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QImage, QPainter, QTransform

from treespecies_app.core.arrays import Array
from treespecies_app.core.frame import Bounds

Place = tuple[float, float]


@dataclass(frozen=True)
class Viewport:
    """Pixels are the window's logical ones; an image has `ratio` times as many along each side.

    Qt is only ever handed pixels, as its painter loses precision on map coordinates.
    """

    west: float
    north: float
    pixel: float  # metres
    width: int
    height: int
    ratio: float = 1.0

    @classmethod
    def of(cls, bounds: Bounds, longest_side: int) -> "Viewport":
        pixel = max(bounds.width, bounds.height) / longest_side
        width, height = (max(round(side / pixel), 1) for side in (bounds.width, bounds.height))
        return cls(bounds.west, bounds.north, pixel, width, height)

    @property
    def bounds(self) -> Bounds:
        east, south = self.place_at(self.width, self.height)
        return Bounds(self.west, south, east, self.north)

    @property
    def image_size(self) -> tuple[int, int]:
        return math.ceil(self.width * self.ratio), math.ceil(self.height * self.ratio)

    def place_at(self, x: float, y: float) -> Place:
        return self.west + x * self.pixel, self.north - y * self.pixel

    def pixels_of(self, x: Array, y: Array) -> tuple[Array, Array]:
        return (x - self.west) / self.pixel, (self.north - y) / self.pixel

    def point_of(self, place: Place) -> QPointF:
        return QPointF((place[0] - self.west) / self.pixel, (self.north - place[1]) / self.pixel)

    def rect_of(self, bounds: Bounds) -> QRectF:
        west, south, east, north = bounds
        return QRectF(self.point_of((west, north)), self.point_of((east, south)))

    def grown(self, pixels: int) -> "Viewport":
        west, north = self.place_at(-pixels, -pixels)
        width, height = self.width + 2 * pixels, self.height + 2 * pixels
        return replace(self, west=west, north=north, width=width, height=height)


@dataclass(frozen=True)
class Picture:
    image: QImage
    bounds: Bounds
    note: str = ""

    @classmethod
    def of(cls, rgba: Array, bounds: Bounds) -> "Picture":
        """From (rows, columns, 4) bytes, in the format that Qt draws fastest."""
        rgba = np.ascontiguousarray(rgba)
        image = QImage(rgba.data, rgba.shape[1], rgba.shape[0], QImage.Format.Format_RGBA8888)
        return cls(image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied), bounds)

    @classmethod
    def blank(cls, viewport: Viewport) -> "Picture":
        image = QImage(*viewport.image_size, QImage.Format.Format_ARGB32_Premultiplied)
        image.fill(Qt.GlobalColor.transparent)
        return cls(image, viewport.bounds)

    @contextmanager
    def painting(self, viewport: Viewport) -> Iterator[QPainter]:
        with QPainter(self.image) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.scale(viewport.ratio, viewport.ratio)
            yield painter

    def resampled(self, viewport: Viewport) -> "Picture":
        """In the pixels of `viewport`, where drawing it is then a plain copy."""
        picture = Picture.blank(viewport)
        with picture.painting(viewport) as painter:
            self.draw(painter, viewport)
        return picture

    def draw(self, painter: QPainter, viewport: Viewport) -> None:
        if not self.bounds.intersects(viewport.bounds):
            return
        whole, size, ratio = viewport.rect_of(self.bounds), self.image.size(), viewport.ratio
        if (
            max(
                abs(whole.width() * ratio - size.width()),
                abs(whole.height() * ratio - size.height()),
            )
            < 1
        ):
            corner = (whole.topLeft() * ratio).toPoint().toPointF()
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, False)
            sides = corner.x(), corner.y(), size.width(), size.height()
            painter.drawImage(QRectF(*(side / ratio for side in sides)), self.image)
        elif not (seen := whole & QRectF(0, 0, viewport.width, viewport.height)).isEmpty():
            scale = QTransform.fromScale(
                size.width() / whole.width(), size.height() / whole.height()
            )
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.drawImage(seen, self.image, scale.mapRect(seen.translated(-whole.topLeft())))
