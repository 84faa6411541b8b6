"""Heights from one grid on another. A cell's value depends on its place, not on the extents."""

import math

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.grid import Grid, Raster


def resample(heights: Raster, grid: Grid) -> Array:
    """Finer cells give their maximum, as returns would; coarser ones are interpolated."""
    source, values = heights.grid, np.asarray(heights.values, np.float32)
    if source == grid:
        return values
    along = _highest if source.cell <= grid.cell else _interpolated
    ratio = grid.cell / source.cell
    values = along(values, -source.north_index, np.arange(grid.rows) - grid.north_index, ratio)
    values = along(values.T, source.west_index, np.arange(grid.columns) + grid.west_index, ratio)
    return np.ascontiguousarray(values.T)


def nearest(values: Array, source: Grid, grid: Grid, outside: float) -> Array:
    """The value under the centre of each cell of `grid`."""
    if source == grid:
        return values
    rows, columns = source.cells_of(*grid.centres_of(np.arange(grid.rows), np.arange(grid.columns)))
    return np.ascontiguousarray(_rows(_rows(values, rows, outside).T, columns, outside).T)


def _rows(values: Array, rows: Array, outside: float = np.nan) -> Array:
    found = values.take(rows, axis=0, mode="clip")
    found[(rows < 0) | (rows >= len(values))] = outside
    return found


def _highest(values: Array, first: int, wanted: Array, ratio: float) -> Array:
    """The maximum of the rows whose centres lie in each wanted row."""
    start, stop = (np.ceil(w * ratio - 0.5).astype(np.int64) - first for w in (wanted, wanted + 1))
    found = _rows(values, start)
    for k in range(1, math.ceil(ratio)):
        np.fmax(found, _rows(values, np.minimum(start + k, stop - 1)), out=found)
    return found


def _interpolated(values: Array, first: int, wanted: Array, ratio: float) -> Array:
    place = (wanted + 0.5) * ratio
    own = np.floor(place).astype(np.int64)
    off = place - own - 0.5
    near, far = _rows(values, own - first), _rows(values, own - first + np.where(off < 0, -1, 1))
    return np.where(np.isnan(far), near, near + abs(off).astype(np.float32)[:, None] * (far - near))
