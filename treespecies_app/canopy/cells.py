"""Between points and the cells of a grid. A cell's number is row x columns + column."""

import math

import numpy as np
from numba import njit

from treespecies_app.core.arrays import Array
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid, Raster


def cell_numbers(grid: Grid, x: Array, y: Array) -> Array:
    """The cell under each place, or -1 outside the grid."""
    return _cell_numbers(x, y, float(grid.cell), grid.west_index, grid.north_index, *grid.shape)


def cell_centres(grid: Grid, cells: Array) -> tuple[Array, Array]:
    return grid.centres_of(*np.divmod(cells, grid.columns))


def padded(grid: Grid, by: int) -> Grid:
    rows, columns = grid.rows + 2 * by, grid.columns + 2 * by
    return Grid(grid.cell, grid.west_index - by, grid.north_index + by, rows, columns)


def extent_of(x: Array, y: Array) -> Bounds:
    """A box that holds all of the places, also those on its east and north side."""
    if not len(x):
        return Bounds(0, 0, 1, 1)
    return Bounds(x.min(), y.min(), x.max() + 1e-3, y.max() + 1e-3)


def occupied(grid: Grid, cells: Array) -> Array:
    return marked(cells, grid.rows * grid.columns).reshape(grid.shape)


def lowest_rows(grid: Grid, x: Array, y: Array, z: Array) -> Array:
    """The row of the lowest point in each cell, or -1. Ties go to the first in (x, y) order."""
    return first_rows(cell_numbers(grid, x, y), grid.rows * grid.columns, x, y, z).reshape(
        grid.shape
    )


def lowest_values(grid: Grid, x: Array, y: Array, z: Array) -> Array:
    """The lowest `z` in each cell, or NaN."""
    return np.append(z, np.float32(np.nan))[lowest_rows(grid, x, y, z)]


def interpolate(raster: Raster, x: Array, y: Array) -> Array:
    """Bilinear between cell centres; level beyond the outermost ones."""
    grid = raster.grid
    values = np.ascontiguousarray(raster.values, np.float32)
    return _interpolate(values, x, y, float(grid.cell), grid.west_index, grid.north_index)


@njit(nogil=True, cache=True)
def first_rows(group: Array, groups: int, x: Array, y: Array, z: Array) -> Array:
    """For each group its first row in (z, x, y) order, or -1."""
    best = np.full(groups, -1, np.int32)
    for i, g in enumerate(group):
        if g >= 0:
            j = best[g]
            if j < 0 or z[i] < z[j] or (z[i] == z[j] and (x[i], y[i]) < (x[j], y[j])):
                best[g] = i
    return best


@njit(nogil=True, cache=True)
def marked(cells: Array, count: int) -> Array:
    mask = np.zeros(count, np.bool_)
    for cell in cells:
        mask[cell] = True
    return mask


@njit(nogil=True, cache=True)
def _cell_numbers(
    x: Array, y: Array, cell: float, west: int, north: int, rows: int, columns: int
) -> Array:
    cells = np.empty(len(x), np.int32)
    for i in range(len(x)):
        row, column = north - 1 - np.floor(y[i] / cell), np.floor(x[i] / cell) - west
        inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        cells[i] = np.int32(row * columns + column if inside else -1.0)
    return cells


@njit(nogil=True, cache=True, error_model="numpy")
def _interpolate(values: Array, x: Array, y: Array, cell: float, west: int, north: int) -> Array:
    found = np.empty(len(x), np.float32)
    last_row, last_column = values.shape[0] - 1, values.shape[1] - 1
    for i in range(len(x)):
        # The weights come from map coordinates, so they round alike in every tile.
        u, v = x[i] / cell - 0.5, y[i] / cell - 0.5
        column, row = math.floor(u) - west, north - 1 - math.floor(v)
        u, v = u - np.floor(u), v - np.floor(v)
        left, right = _within(column, last_column), _within(column + 1, last_column)
        below, above = _within(row, last_row), _within(row - 1, last_row)
        south = values[below, left] * (1 - u) + values[below, right] * u
        found[i] = south * (1 - v) + (values[above, left] * (1 - u) + values[above, right] * u) * v
    return found


@njit(nogil=True, cache=True, inline="always")
def _within(index: int, last: int) -> np.uint64:
    """Unsigned, which spares the test for an index from the end."""
    return np.uint64(min(max(index, 0), last))
