"""Crowns grown cell by cell from their tops, through one queue with a list for each priority."""

import math

import numpy as np
from numba import njit

from treespecies_app.core.arrays import Array

FREE = -1
_LEVELS = 4096
_SHARE_OF_MEAN = 0.55  # Dalponte's crowns take no cell far below their mean height
# The flood jumps all over the raster, so what it reads together lies together: a cell's facts,
# and runs of a list's entries. `offered` is the level at which the cell waits in the queue.
_CELL = np.dtype([("height", "f4"), ("depth", "i2"), ("offered", "i2")])
_RUN = 64
_TOP, _TAKEN = -1, -2  # below all levels


@njit(nogil=True, cache=True, error_model="numpy")
def flood(
    chm: Array,
    smoothed: Array,
    labels: Array,
    tops: Array,
    limits: Array,
    farthest: float,
    downhill: bool,
) -> None:
    """Give the `FREE` cells of `labels` the number of the top that reaches them first.

    A crown's `limits` are the highest cell of `chm` that it takes, the lowest, a radius, and the
    lowest from there out to `farthest`; distances are in cells. With `downhill` the highest cells
    of `smoothed` go first, which is a watershed; otherwise those nearest to their top, as in
    Dalponte and Coomes 2016. Ties go by the order of `tops`.
    """
    (rows, columns), label = chm.shape, labels.ravel()
    cells = _cells(chm.ravel(), smoothed.ravel(), label)
    # An entry is a cell and a crown. Unsigned numbers spare the test for an index from the end.
    runs = _LEVELS + (4 * len(cells) + len(tops)) // _RUN + 1
    queue, following = np.empty((runs * _RUN, 2), np.uint32), np.empty(runs, np.uint32)
    ends, used = (np.arange(_LEVELS) * _RUN).astype(np.uint32), _LEVELS
    total, size = np.zeros(len(tops)), np.zeros(len(tops))
    top_rows, top_columns = tops // columns, tops % columns
    for crown, top in enumerate(tops):
        level = cells[top].depth if downhill else 0
        used = _append(queue, following, ends, used, level, top, crown, True)
        cells[top].offered = min(cells[top].offered, _TOP)
    for level in range(_LEVELS):
        entry = np.uint32(level * _RUN)
        while entry != ends[level]:
            cell, crown = queue[entry, 0], queue[entry, 1]
            entry = np.uint32(entry + 1 if (entry + 1) % _RUN else following[entry // _RUN])
            if cells[cell].offered == _TAKEN:
                continue
            label[cell], cells[cell].offered = crown, _TAKEN
            high, low = limits[crown, 0], limits[crown, 1]
            if not downhill:
                total[crown], size[crown] = total[crown] + cells[cell].height, size[crown] + 1
                low = max(low, _SHARE_OF_MEAN * total[crown] / size[crown])
            row, column = divmod(cell, np.uint32(columns))
            top_row, top_column = top_rows[crown], top_columns[crown]
            radius, rim = limits[crown, 2], limits[crown, 3]
            for down, right in ((-1, 0), (0, -1), (0, 1), (1, 0)):
                r, c = row + down, column + right
                if r < 0 or r >= rows or c < 0 or c >= columns:
                    continue
                near = cells[np.uint32(r * columns + c)]
                distance = math.sqrt((r - top_row) ** 2 + (c - top_column) ** 2)
                z, turn = near.height, near.depth if downhill else int(8 * distance)
                turn = min(max(level, turn), _LEVELS - 1)
                taken = (low <= z) & (z <= high) & ((distance <= radius) | (z >= rim))
                taken &= (distance <= farthest) & (turn < near.offered)
                used = _append(queue, following, ends, used, turn, r * columns + c, crown, taken)
                near.offered += taken * (turn - near.offered)


@njit(nogil=True, cache=True)
def _cells(height: Array, relief: Array, label: Array) -> Array:
    cells: Array = np.empty(len(height), _CELL)
    for i, cell in enumerate(cells):
        # Levels 5 cm apart, the highest first.
        cell.depth = max(_LEVELS - 1 - int(20 * (relief[i] if relief[i] > 0 else 0.0)), 0)
        cell.height, cell.offered = height[i], _LEVELS if label[i] == FREE else _TAKEN
    return cells


@njit(nogil=True, cache=True, inline="always")
def _append(
    queue: Array,
    following: Array,
    ends: Array,
    used: int,
    level: int,
    cell: int,
    crown: int,
    wanted: bool,
) -> int:
    """Returns the runs in use. The entry is written in any case, as `wanted` is unforeseeable."""
    end = ends[level]
    queue[end, 0], queue[end, 1], ends[level] = cell, crown, end + wanted
    if wanted & ((end + 1) % _RUN == 0):
        following[end // _RUN] = ends[level] = used * _RUN
        return used + 1
    return used
