"""Comparing found crowns with drawn ones by their boxes, as NeonTreeEvaluation does."""

import numpy as np
from scipy import ndimage
from scipy.optimize import linear_sum_assignment

from treespecies_app.canopy.network.decoding import FoundCrowns
from treespecies_app.core.arrays import Array

_MATCH = 0.4  # IoU
_SHIFTS = np.indices((9, 9)).reshape(2, -1).T / 2 - 2  # m east and north
_COST = 0.02  # IoU for a metre; a small box fits anywhere in a large one
_SURE = 2.5  # standard errors of a sign test; fewer than seven boxes never reach it


def crown_boxes(crowns: FoundCrowns) -> Array:
    """West, south, east and north of each crown."""
    grid = crowns.grid
    spans = ndimage.find_objects(crowns.labels + 1)
    edges = np.array([(c.start, -r.stop, c.stop, -r.start) for r, c in spans]).reshape(-1, 4)
    return (edges + [grid.west_index, grid.north_index] * 2) * grid.cell


def match_boxes(drawn: Array, found: Array) -> tuple[Array, Array]:
    """The rows of each in the pairs that agree; no box is in two pairs."""
    iou = _overlaps(drawn, found)
    rows, columns = linear_sum_assignment(-iou)
    agree = iou[rows, columns] >= _MATCH
    return rows[agree], columns[agree]


def common_shift(drawn: Array, found: Array) -> Array:
    """Metres east and north that bring the drawn boxes onto those found; none unless it is sure."""

    def fit(shift: Array) -> Array:
        return np.asarray(_overlaps(drawn + np.tile(shift, 2), found).max(axis=1, initial=0))

    gains = np.array([fit(shift) for shift in _SHIFTS]) - fit(np.zeros(2))
    gains -= _COST * np.hypot(*_SHIFTS.T)[:, None]
    best = gains.sum(axis=1).argmax()
    return np.asarray(_SHIFTS[best] * (gains[best].sum() > _SURE * np.linalg.norm(gains[best])))


def _overlaps(drawn: Array, found: Array) -> Array:
    """The intersection over union of each pair."""
    low = np.maximum(drawn[:, None, :2], found[None, :, :2])
    high = np.minimum(drawn[:, None, 2:], found[None, :, 2:])
    common = np.maximum(high - low, 0).prod(axis=2)
    first, second = ((boxes[:, 2:] - boxes[:, :2]).prod(axis=1) for boxes in (drawn, found))
    return np.asarray(common / (first[:, None] + second - common))
