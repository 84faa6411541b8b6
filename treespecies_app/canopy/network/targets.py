"""The maps that the network should give for known crowns."""

import math

import numpy as np
from numba import njit

from treespecies_app.core.arrays import Array

BACKGROUND = -1
UNKNOWN = -2  # may be foliage, but is the centre of no crown
UNLABELLED = -3  # may be anything


@njit(cache=True)
def targets(owner: Array, boxes: Array) -> Array:
    """Nine maps: centre, four distances, crown cover; and the weights of those three losses.

    `owner` has for each cell a row of `boxes` or one of the codes above. The boxes are left, top,
    right and bottom, in cells.
    """
    maps = np.zeros((9, *owner.shape), np.float32)
    maps[1:5] = 1
    rows, columns = owner.shape
    for row in range(rows):
        for column in range(columns):
            own = owner[row, column]
            maps[5, row, column] = own >= 0
            maps[6, row, column] = own != UNLABELLED
            maps[8, row, column] = own >= BACKGROUND
    for crown in range(len(boxes)):
        left, top, right, bottom = boxes[crown]
        x, y = (left + right) / 2 - 0.5, (top + bottom) / 2 - 0.5
        spread_x, spread_y = 0.17 * (right - left) + 0.25, 0.17 * (bottom - top) + 0.25
        peak = ((x - round(x)) / spread_x) ** 2 + ((y - round(y)) / spread_y) ** 2
        # Small crowns have few cells, which must count for more.
        weight = min(max(10 / math.sqrt((right - left) * (bottom - top)), 0.4), 2.5)
        for row in range(max(int(top) - 1, 0), min(int(bottom) + 2, rows)):
            for column in range(max(int(left) - 1, 0), min(int(right) + 2, columns)):
                far = ((column - x) / spread_x) ** 2 + ((row - y) / spread_y) ** 2
                centre = math.exp((peak - far) / 2)
                maps[0, row, column] = max(maps[0, row, column], centre)
                if owner[row, column] == crown:
                    maps[1, row, column] = max(column + 0.5 - left, 0.2)
                    maps[2, row, column] = max(row + 0.5 - top, 0.2)
                    maps[3, row, column] = max(right - column - 0.5, 0.2)
                    maps[4, row, column] = max(bottom - row - 0.5, 0.2)
                    maps[7, row, column] = weight * (0.25 + centre)
    return maps
