"""One image of many tiles, read by window in working coordinates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import envelope
from treespecies_app.core.frame import Bounds, MapFrame
from treespecies_app.core.pixels import PixelGrid
from treespecies_app.formats.images.files import read_values
from treespecies_app.formats.images.header import ImageHeader
from treespecies_app.formats.images.placing import Placing

_MOST_PARTS = 3  # pixels that a group of the file's is averaged into
_TIE = 1e-4  # pixels; more than rounding moves a place that lies between two


@dataclass(frozen=True)
class ImageSource:
    """Values are read from the usable `bands` only, and `wavelengths` are theirs."""

    name: str  # by its kind (rgb, cir, multi, hsi), so that a model carries over to other surveys
    title: str  # the file or folder
    frame: MapFrame
    headers: tuple[ImageHeader, ...]
    placings: tuple[Placing, ...]
    bands: tuple[int, ...]
    wavelengths: tuple[float, ...] | None
    shift: tuple[float, float] = (0.0, 0.0)  # m that the image is moved east and north
    gains: tuple[float, ...] | None = None  # for each band, to a saved model's brightness

    @cached_property
    def cell(self) -> float:
        return sorted(placing.cell for placing in self.placings)[len(self.placings) // 2]

    @cached_property
    def boxes(self) -> Array:
        return np.array([placing.bounds for placing in self.placings]) + np.tile(self.shift, 2)

    @property
    def bounds(self) -> Bounds:
        return envelope(self.boxes)

    def shifted(self, east: float, north: float) -> "ImageSource":
        return replace(self, shift=(east, north))

    def lattice(self, finest: float) -> PixelGrid:
        """The image's own pixels, joined in squares where they are finer than `finest`."""
        west, _, _, north = self.boxes[0].tolist()
        return PixelGrid(west, north, self.cell * max(1, round(finest / self.cell)))

    def tiles_in(self, bounds: Bounds) -> Array:
        boxes = self.boxes
        return np.flatnonzero(((boxes[:, :2] < bounds[2:]) & (boxes[:, 2:] > bounds[:2])).all(1))

    def read(
        self,
        grid: PixelGrid,
        bands: Sequence[int] | None = None,
        average: bool = True,
        anchored: bool = False,
    ) -> Array:
        """(rows, columns, bands) float32; NaN in all bands where any has no data.

        Where tiles overlap, the first with data counts. `bands` count among the usable ones.
        `anchored` pixels are averaged in groups that lie fixed in the file, so that every grid
        that holds a place gets the same value for it.
        """
        chosen = self.bands if bands is None else [self.bands[band] for band in bands]
        values = np.full((*grid.shape, len(chosen)), np.nan, np.float32)
        for tile in self.tiles_in(grid.bounds):
            rows, columns = _part_under(grid, Bounds(*self.boxes[tile]))
            x, y = grid.centres_of(np.r_[rows][:, None], np.r_[columns][None, :])
            part = values[rows, columns]
            wanted = np.isnan(part[..., 0])
            if not wanted.any():
                continue
            x, y = x - self.shift[0], y - self.shift[1]
            found = self._sample(tile, x, y, grid.cell, chosen, average, anchored)
            # A matrix product spots NaN in any band far faster than a search along them.
            wanted &= np.isfinite(found @ np.ones(len(chosen), np.float32))
            np.copyto(part, found, where=wanted[..., None])
        if self.gains:
            values *= np.array(self.gains, np.float32)[
                slice(None) if bands is None else list(bands)
            ]
        return values

    def _sample(
        self,
        tile: int,
        x: Array,
        y: Array,
        cell: float,
        bands: Sequence[int],
        average: bool,
        anchored: bool,
    ) -> Array:
        """The tile's values at these centres, which are `cell` apart."""
        header = self.headers[tile]
        placing = self.placings[tile].near(header, self.frame, x.mean(), y.mean())
        rows, columns = placing.pixels_of(x, y)
        step = max(1.0, cell / placing.cell)
        row_span, column_span = _span(rows, step, header.rows), _span(columns, step, header.columns)
        if row_span.stop <= row_span.start or column_span.stop <= column_span.start:
            return np.full((y.size, x.size, len(bands)), np.nan, np.float32)
        if anchored:
            group, parts = Fraction(step).limit_denominator(_MOST_PARTS).as_integer_ratio()
            step, row_span = group / parts, _in_groups(row_span, group, header.rows)
            column_span = _in_groups(column_span, group, header.columns)
            rows, columns = rows + _TIE, columns + _TIE
        spans = row_span.stop - row_span.start, column_span.stop - column_span.start
        shape = max(1, round(spans[0] / step)), max(1, round(spans[1] / step))
        window = read_values(header, row_span, column_span, bands, shape, average)
        outside = (rows < 0) | (rows >= header.rows) | (columns < 0) | (columns >= header.columns)
        index = _index(rows, row_span, window.shape[0]) * window.shape[1]
        index = index + _index(columns, column_span, window.shape[1])
        found: Array = np.take(window.reshape(-1, len(bands)), index, axis=0)
        found[outside] = np.nan
        return found


def _part_under(grid: PixelGrid, box: Bounds) -> tuple[slice, slice]:
    top, bottom = ((grid.north - edge) / grid.cell for edge in (box.north, box.south))
    left, right = ((edge - grid.west) / grid.cell for edge in (box.west, box.east))
    return (
        slice(max(0, math.floor(top)), min(grid.rows, math.ceil(bottom))),
        slice(max(0, math.floor(left)), min(grid.columns, math.ceil(right))),
    )


def _span(places: Array, step: float, size: int) -> slice:
    """The pixels that cover squares of `step` round these places."""
    start = min(round(places.min() - step / 2), math.floor(places.min()))
    stop = max(round(places.max() + step / 2), math.floor(places.max()) + 1)
    return slice(max(0, start), min(size, stop))


def _in_groups(span: slice, group: int, size: int) -> slice:
    """Widened to whole groups of pixels. The last of them stands in for the file's remainder."""
    stop = min(math.ceil(span.stop / group), size // group) * group or size
    return slice(max(min(span.start // group * group, stop - group), 0), stop)


def _index(places: Array, span: slice, size: int) -> Array:
    index = np.floor((places - span.start) * (size / (span.stop - span.start)))
    return np.clip(index, 0, size - 1).astype(np.int64)
