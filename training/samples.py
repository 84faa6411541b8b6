"""One training example, and the maps that the network should give for it."""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.random import Generator

from treespecies_app.core.arrays import Array

BACKGROUND = -1
UNKNOWN = -2  # may be foliage, but is the centre of no crown
UNLABELLED = -3  # may be anything


@dataclass(frozen=True)
class Sample:
    """Lengths are cells, from the upper left corner."""

    heights: Array
    image: Array | None
    owner: Array  # for each cell, a row of `boxes` or one of the codes above
    boxes: Array  # left, top, right, bottom


def crop_stand(random: Generator, stand: Sample, cells: int) -> Sample:
    """A flipped part of a simulated stand, in which the survey may end."""
    heights, owner, boxes = stand.heights, stand.owner, stand.boxes.copy()
    for _ in range(random.integers(4)):
        heights, owner = np.rot90(heights), np.rot90(owner)
        boxes = boxes[:, [1, 2, 3, 0]] * [1, -1, 1, -1] + [0, len(owner), 0, len(owner)]
    if random.random() < 0.5:
        heights, owner, boxes = heights.T, owner.T, boxes[:, [1, 0, 3, 2]]
    top, left = random.integers(len(owner) - cells + 1, size=2)
    window = np.s_[top : top + cells, left : left + cells]
    heights = heights[window].astype(np.float32) * np.float32(random.uniform(0.9, 1.2))
    limits = np.array([0, 0, cells, cells])
    if random.random() < 0.35:
        limits += random.integers(0, cells // 4, 4) * random.integers(0, 2, 4) * [1, 1, -1, -1]
        inside = np.zeros(heights.shape, bool)
        inside[limits[1] : limits[3], limits[0] : limits[2]] = True
        heights[~inside] = np.nan
    owner = np.where(np.isnan(heights), UNLABELLED, owner[window])
    return Sample(heights, None, *clip_crowns(owner, boxes - [left, top, left, top], limits))


def clip_crowns(owner: Array, boxes: Array, limits: Array) -> tuple[Array, Array]:
    """Cut boxes at the edge of the data. A sliver is no longer a crown."""
    cut = np.clip(boxes, limits[[0, 1, 0, 1]], limits[[2, 3, 2, 3]])
    sides, whole = cut[:, 2:] - cut[:, :2], boxes[:, 2:] - boxes[:, :2]
    kept = (sides.prod(axis=1) > 0.25 * whole.prod(axis=1)) & (sides.min(axis=1) >= 1.5)
    rows = np.where(kept, np.cumsum(kept) - 1, UNKNOWN)
    rows = np.append(rows, [UNLABELLED, UNKNOWN, BACKGROUND]).astype(np.int16)
    return rows[owner], cut[kept].astype(np.float32)


@njit(cache=True)
def targets(owner: Array, boxes: Array) -> Array:
    """Nine maps: centre, four distances, crown cover; and the weights of those three losses."""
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
