"""Crowns grown cell by cell from their tops, through one queue with a list for each priority."""

import math

import numpy as np
from numba import njit

from treespecies_app.core.arrays import Array

FREE = -1
_LEVELS = 4096
_SHARE_OF_MEAN = 0.55  # Dalponte's crowns take no cell far below their mean height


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
    rows, columns = chm.shape
    height, relief, label = chm.ravel(), smoothed.ravel(), labels.ravel()
    # An entry is (cell, crown, next entry); the first `_LEVELS` entries head the lists.
    # Unsigned numbers spare the test for an index from the end.
    queue = np.empty((_LEVELS + 4 * len(height) + len(tops) + 1, 3), np.uint32)
    last = np.arange(_LEVELS).astype(np.uint32)
    # The level at which each cell waits in the queue. One that is taken lies below all others.
    offered = np.where(label == FREE, np.int16(_LEVELS), np.int16(-1))
    depth = np.empty(len(height), np.int16)
    for cell in range(len(depth) if downhill else 0):
        depth[cell] = _depth(relief[cell] if relief[cell] > 0 else 0.0)
    total, size = np.zeros(len(tops)), np.zeros(len(tops))
    used, top_rows, top_columns = _LEVELS, tops // columns, tops % columns
    for crown, top in enumerate(tops):
        level = _depth(relief[top]) if downhill else 0
        queue[used, 0], queue[used, 1], queue[last[level], 2] = top, crown, used
        last[level], offered[top], used = used, -1, used + 1
    for level in range(_LEVELS):
        entry = np.uint32(level)
        while entry != last[level]:
            entry = queue[entry, 2]
            cell, crown = queue[entry, 0], queue[entry, 1]
            if label[cell] != FREE:
                continue
            label[cell] = crown
            high, low = limits[crown, 0], limits[crown, 1]
            if not downhill:
                total[crown], size[crown] = total[crown] + height[cell], size[crown] + 1
                low = max(low, _SHARE_OF_MEAN * total[crown] / size[crown])
            row, column = divmod(cell, np.uint32(columns))
            top_row, top_column = top_rows[crown], top_columns[crown]
            radius, rim = limits[crown, 2], limits[crown, 3]
            for down, right in ((-1, 0), (0, -1), (0, 1), (1, 0)):
                r, c = row + down, column + right
                if r < 0 or r >= rows or c < 0 or c >= columns:
                    continue
                near = np.uint32(r * columns + c)
                distance = math.sqrt((r - top_row) ** 2 + (c - top_column) ** 2)
                z, turn = height[near], depth[near] if downhill else int(8 * distance)
                turn = min(max(level, turn), _LEVELS - 1)
                taken = (low <= z) & (z <= high) & ((distance <= radius) | (z >= rim))
                taken &= (distance <= farthest) & (turn < offered[near])
                # Written in any case, as no processor could foresee the test.
                queue[used, 0], queue[used, 1], queue[last[turn], 2] = near, crown, used
                last[turn] += taken * (used - last[turn])
                offered[near] += taken * (turn - offered[near])
                used += taken


@njit(nogil=True, cache=True, inline="always")
def _depth(height: float) -> int:
    """Levels 5 cm apart, the highest first."""
    return max(_LEVELS - 1 - int(20 * height), 0)
