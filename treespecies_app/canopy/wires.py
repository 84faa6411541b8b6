"""Wires: returns that hang free, along a straight line for over twenty metres."""

import numpy as np
from numba import njit

from treespecies_app.canopy.cells import cell_numbers, first_rows, padded
from treespecies_app.core.arrays import Array, offsets_of
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid
from treespecies_app.core.points import Points

# Space is cut into cubes of 1 m. A column of them is the bits of an integer, counted round.
_MOST_AROUND = 12  # filled cubes among the 3 x 3 x 5 round a free one
_NEAREST, _FARTHEST = 4, 8  # m between the two returns that suggest a line
# Short and exact, or long: m followed past each return, m of slack, and metres with a return.
_TESTS = ((9, 0.14, 11), (18, 0.28, 20))
_AMONG_HOUSES = ((6, 0.28, 8), (18, 0.28, 16))  # where chance lines in foliage cost little
_STEEPEST = 0.45
_CLEAR = 0.9  # m above and below
_MARGIN = _FARTHEST + _TESTS[1][0] + 3
_ONE = np.uint64(1)
_BITS = np.array([number.bit_count() for number in range(32)])


def find_wires(points: Points, raised: Array, bounds: Bounds, built_up: bool = False) -> Array:
    """A mask of the returns of wires, among those of the mask `raised`."""
    grid = padded(Grid.covering(bounds, 1.0), _MARGIN)
    cells = cell_numbers(grid, points.x, points.y)
    rows = np.flatnonzero(_hanging_free(cells, points.z, *grid.shape) & raised)
    found = np.zeros(len(points), bool)
    x, y, z = points.x[rows], points.y[rows], points.z[rows]
    layers = np.floor(z).astype(np.int64) % 64
    cubes, cube = np.unique(cells[rows].astype(np.int64) * 64 + layers, return_inverse=True)
    one = first_rows(cube.astype(np.int32), len(cubes), x, y, z)
    offsets = offsets_of(np.bincount(cubes // 64, minlength=grid.rows * grid.columns))
    east, south = x[one] - grid.west_index, grid.north_index - y[one]
    # A wire has returns to spare, so in a forest one in three is tried, chosen by its centimetres.
    seeds = built_up | (np.rint((x[one] + y[one]) * 100) % 3 == 0)
    on_line = _on_lines(
        east, south, z[one], offsets, grid.columns, seeds, _AMONG_HOUSES if built_up else _TESTS
    )
    if on_line.any():
        # The wires of a bundle share cubes, so a cube's one return may miss the line.
        across = (np.arange(-1, 2)[:, None] * grid.columns + np.arange(-1, 2)).ravel()
        steps = (across[:, None] * 64 + np.arange(-1, 2)).ravel()
        for _ in range(2):
            on_line = np.isin(cubes, cubes[on_line, None] + steps)
        found[rows[on_line[cube]]] = True
    return found


@njit(nogil=True, cache=True, inline="always")
def _lowered(bits: np.uint64, by: int) -> np.uint64:
    return (bits >> np.uint64(by & 63)) | (bits << np.uint64(-by & 63))


@njit(nogil=True, cache=True)
def _hanging_free(cells: Array, z: Array, rows: int, columns: int) -> Array:
    """A mask of the returns with an empty layer close above and below them, and little around."""
    filled, free = np.zeros(rows * columns, np.uint64), np.zeros(rows * columns, np.uint64)
    for i, cell in enumerate(cells):
        filled[max(cell, 0)] |= _ONE << np.uint64(np.int64(np.floor(z[i])) & 63)
    near = np.empty(9, np.uint64)
    for cell in range(columns + 1, (rows - 1) * columns - 1):
        around = np.uint64(0)
        for k in range(9):
            near[k] = filled[np.uint64(cell + (k // 3 - 1) * columns + k % 3 - 1)]
            around |= near[k]
        above = _lowered(around, 1) & _lowered(around, 2) & _lowered(around, 3)
        below = _lowered(around, -1) & _lowered(around, -2) & _lowered(around, -3)
        left = filled[cell] & ~above & ~below
        while left:
            bit = left & ~(left - _ONE)  # the lowest
            layer, count = int(np.log2(bit)), 0
            for k in range(9):
                count += _BITS[_lowered(near[k], layer - 2) & np.uint64(31)]
            free[cell] |= bit * np.uint64(count <= _MOST_AROUND)
            left ^= bit
    found = np.empty(len(cells), np.bool_)
    for i, cell in enumerate(cells):
        found[i] = _lowered(free[max(cell, 0)], np.int64(np.floor(z[i]))) & _ONE
    return found


@njit(nogil=True, cache=True)
def _on_lines(
    x: Array, y: Array, z: Array, offsets: Array, columns: int, seeds: Array, tests: tuple
) -> Array:
    """Places are in cells from the grid's corner, sorted by cell."""
    found, members = np.zeros(len(x), np.bool_), np.empty(64 * 3 * 2 * _MARGIN, np.int64)
    for i in np.flatnonzero(seeds):
        column, row = int(x[i]), int(y[i])
        for line in range(row, row + _FARTHEST + 1):
            middle = line * columns + column
            for j in range(max(offsets[middle - _FARTHEST], i), offsets[middle + _FARTHEST + 1]):
                square = (x[j] - x[i]) ** 2 + (y[j] - y[i]) ** 2
                if not _NEAREST**2 <= square <= _FARTHEST**2:
                    continue
                if (z[j] - z[i]) ** 2 > _STEEPEST**2 * square:
                    continue
                if _follow(x, y, z, offsets, columns, i, j, 0, _TESTS[1][1], members)[0] < 4:
                    continue
                for beyond, slack, fewest in tests:
                    steps, count, misses = _follow(
                        x, y, z, offsets, columns, i, j, beyond, slack, members
                    )
                    if steps >= fewest and 3 * misses <= count:
                        found[members[:count]] = True
    return found


@njit(nogil=True, cache=True, inline="always")
def _follow(
    x: Array,
    y: Array,
    z: Array,
    offsets: Array,
    columns: int,
    i: int,
    j: int,
    beyond: int,
    slack: float,
    out: Array,
) -> tuple[int, int, int]:
    """Of the line through two places: the steps with a return, the returns, and near misses."""
    u, v, stride, side = (
        (x, y, 1, columns) if abs(x[j] - x[i]) > abs(y[j] - y[i]) else (y, x, columns, 1)
    )
    turn, rise = (v[j] - v[i]) / (u[j] - u[i]), (z[j] - z[i]) / (u[j] - u[i])
    stretch, steps, count, misses = np.sqrt(1 + turn**2), 0, 0, 0
    reach = int(beyond / stretch + 0.5)
    for step in range(int(min(u[i], u[j])) - reach, int(max(u[i], u[j])) + reach + 1):
        before, middle = count, int(v[i] + turn * (step + 0.5 - u[i]))
        for across in range(middle - 1, middle + 2):
            cell = step * stride + across * side
            for k in range(offsets[cell], offsets[cell + 1]):
                if abs(v[k] - v[i] - turn * (u[k] - u[i])) < slack * stretch:
                    off_level = abs(z[k] - z[i] - rise * (u[k] - u[i]))
                    if off_level < slack:
                        out[count], count = k, count + 1
                    misses += 2 * slack <= off_level < _CLEAR
        steps += count > before
    return steps, count, misses
