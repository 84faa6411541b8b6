"""The kinds of stand that examples came from, since what they teach harms unlike stands."""

import numpy as np
from scipy import ndimage

from treespecies_app.core.arrays import Array

_WINDOW = np.ones(57)  # cells; 14 m each way
_RANGE = 5, 95  # percentiles; a few examples in a gap say little of low, open stands
_FADE = np.array([0.4, 0.2])  # beyond the range of each measure, where 1 / e is left


def stand_structure(heights: Array) -> Array:
    """Around each cell: the logarithm of the canopy's height, and its closure. NaN without data.

    The height is a mean weighted by itself, so that gaps do not count. Closure is the plain mean
    as a share of that.
    """
    measured, above = ~np.isnan(heights), np.fmax(heights, 0)
    sums = np.stack([measured, above, above**2])
    for axis in (1, 2):  # running sums would round by where the tile starts
        sums = ndimage.correlate1d(sums, _WINDOW, axis, mode="constant")
    mean, square = sums[1:] / np.where(measured, sums[0], np.nan)
    height = square / (mean + 0.05)
    return np.stack([np.log(height + 2), mean / (height + 0.05)])


def stand_range(structures: Array) -> Array | None:
    """Low and high values of each measure, from a column for each example."""
    known = structures[:, ~np.isnan(structures[0])]
    return np.percentile(known, _RANGE, axis=1).round(3) if known.size else None


def likeness(heights: Array, stands: Array | None) -> Array:
    """1 in stands within the range or without heights, and towards 0 beyond it."""
    if stands is None:
        return np.ones(heights.shape, np.float32)
    structure = np.moveaxis(stand_structure(heights), 0, 2)
    beyond = np.nan_to_num(structure - np.clip(structure, *stands)) / _FADE
    return np.asarray(np.exp(-(beyond**2).sum(axis=2)), np.float32)
