"""Comparing found crowns with drawn ones by their boxes, as NeonTreeEvaluation does."""

import numpy as np
from scipy import ndimage
from scipy.optimize import linear_sum_assignment

from treespecies_app.canopy.network.decoding import FoundCrowns
from treespecies_app.core.arrays import Array

_MATCH = 0.4  # IoU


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


def _overlaps(drawn: Array, found: Array) -> Array:
    """The intersection over union of each pair."""
    low = np.maximum(drawn[:, None, :2], found[None, :, :2])
    high = np.minimum(drawn[:, None, 2:], found[None, :, 2:])
    common = np.maximum(high - low, 0).prod(axis=2)
    first, second = ((boxes[:, 2:] - boxes[:, :2]).prod(axis=1) for boxes in (drawn, found))
    return np.asarray(common / (first[:, None] + second - common))
