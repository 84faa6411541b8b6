"""One training example."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from treespecies_app.canopy.network.targets import BACKGROUND, UNKNOWN, UNLABELLED
from treespecies_app.core.arrays import Array


@dataclass(frozen=True)
class Sample:
    """Lengths are cells, from the upper left corner."""

    heights: Array
    image: Array | None
    owner: Array  # for each cell, a row of `boxes` or one of the codes of `targets`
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
