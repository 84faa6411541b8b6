"""Shows the tiles of a running survey as they finish."""

from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPainter

from treespecies_app.core.crowns import Crowns
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Raster
from treespecies_app.core.progress import Progress
from treespecies_app.gui.map.layer import Sheet
from treespecies_app.gui.map.paint_crowns import paint_crowns
from treespecies_app.gui.map.raster_layers import paint_heights
from treespecies_app.gui.map.scales import CANOPY, Ramp
from treespecies_app.gui.map.viewport import Picture, Viewport
from treespecies_app.gui.session import Session

# All tiles together keep to this many pixels, however large the survey.
MOST_PIXELS = 8_000_000
_LONGEST_SIDE = 600
_RAMP = Ramp("", 0, 35, CANOPY)


@dataclass(frozen=True)
class _Mosaic:
    pictures: tuple[Picture, ...] = ()
    side: int = _LONGEST_SIDE  # pixels that a tile may take


class TileLayer(Sheet):
    grew = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._mosaic = session, _Mosaic()
        self._queue: list[tuple[Crowns, Raster]] = []
        self._painting = False

    @property
    def pictures(self) -> tuple[Picture, ...]:
        return self._mosaic.pictures

    @property
    def bounds(self) -> Bounds | None:
        return reduce(Bounds.union, (p.bounds for p in self.pictures)) if self.pictures else None

    def add(self, crowns: Crowns, heights: Raster) -> None:
        self._queue.append((crowns, heights))
        if not self._painting:
            self._paint_queue()

    def clear(self) -> None:
        if self.pictures:
            self.update()
        self._mosaic, self._queue, self._painting = _Mosaic(), [], False

    def draw(self, painter: QPainter, viewport: Viewport) -> None:
        for picture in self.pictures:
            picture.draw(painter, viewport)

    def _paint_queue(self) -> None:
        tiles, self._queue, self._painting = self._queue, [], True
        self._session.fetch("tiles", partial(_extended, self._mosaic, tiles), self._show)

    def _show(self, mosaic: _Mosaic) -> None:
        if not self._painting:
            return
        self._mosaic, self._painting = mosaic, False
        if self._queue:
            self._paint_queue()
        self.update()
        self.grew.emit()


def _extended(mosaic: _Mosaic, tiles: list[tuple[Crowns, Raster]], progress: Progress) -> _Mosaic:
    side = mosaic.side
    while (len(mosaic.pictures) + len(tiles)) * side**2 > MOST_PIXELS and side > 1:
        side //= 2
    pictures = [*mosaic.pictures, *(_paint_tile(*tile, side, progress) for tile in tiles)]
    return _Mosaic(tuple(_shrunk(picture, side) for picture in pictures), side)


def _paint_tile(crowns: Crowns, heights: Raster, side: int, progress: Progress) -> Picture:
    bounds = heights.grid.bounds
    viewport = Viewport.of(bounds, side)
    picture, rows = Picture.blank(viewport), np.arange(len(crowns))
    outlines = paint_crowns(crowns, rows, np.zeros((len(rows), 4), np.uint8), viewport, progress)
    with picture.painting(viewport) as painter:
        paint_heights(heights, _RAMP).draw(painter, viewport)
        painter.setOpacity(0.6)
        outlines.draw(painter, viewport)
    return picture


def _shrunk(picture: Picture, side: int) -> Picture:
    if max(picture.image.width(), picture.image.height()) <= side:
        return picture
    mode, smooth = Qt.AspectRatioMode.KeepAspectRatio, Qt.TransformationMode.SmoothTransformation
    return replace(picture, image=picture.image.scaled(side, side, mode, smooth))
