"""The point features of Vaughn 2012: relative heights, and the returns of one pulse."""

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.points import CrownPoints
from treespecies_app.core.table import FeatureTable
from treespecies_app.core.tile import TileCrowns
from treespecies_app.features.moments import group_means, group_numbers, sorted_quantiles

PERCENTILES = (25, 50, 75, 90)
HEIGHTS = tuple(f"relative_h{percent}" for percent in PERCENTILES)
INTENSITIES = ("intensity_return1", "intensity_return2", "intensity_return3")
SPACINGS = ("spacing_1_2", "spacing_1_3", "spacing_2_3", "spacing_rate")
NAMES = (*HEIGHTS, *INTENSITIES, *SPACINGS)
_WIDEST_LEAN = 1.0  # m sideways per m down; returns further off merely share a time


def compute(tile: TileCrowns) -> FeatureTable:
    points, count = tile.points, len(tile.crowns)
    crown, returns = group_numbers(points.offsets), points.points
    shares = np.array([*PERCENTILES, 100]) / 100
    heights = sorted_quantiles(points.height, points.offsets, shares)
    columns = list((heights[:, :-1] / np.maximum(heights[:, -1:], 0.01)).T)
    for number in (1, 2, 3):
        rows = returns.return_number == number
        columns.append(group_means(crown[rows], returns.intensity[rows], count))

    earlier, later, distance = _pairs_in_pulses(points, crown)
    first, second = returns.return_number[earlier], returns.return_number[later]
    for a, b in ((1, 2), (1, 3), (2, 3)):
        rows = (first == a) & (second == b)
        columns.append(group_means(crown[earlier[rows]], distance[rows], count))
    # The maximum-likelihood rate of an exponential distribution is one over the mean.
    rows = second == first + 1
    columns.append(1 / group_means(crown[earlier[rows]], distance[rows], count))
    return FeatureTable.of("structure", NAMES, np.column_stack(columns))


def _pairs_in_pulses(points: CrownPoints, crown: Array) -> tuple[Array, Array, Array]:
    """Rows of one crown and pulse that are one or two returns apart, and their distances."""
    returns = points.points
    if returns.gps_time is None:
        return np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
    time = returns.gps_time
    rows = np.flatnonzero((returns.return_count > 1) & (time != 0))
    rows = rows[np.lexsort((returns.return_number[rows], time[rows], crown[rows]))]
    earlier, later = np.r_[rows[:-1], rows[:-2]], np.r_[rows[1:], rows[2:]]
    same = (time[earlier] == time[later]) & (crown[earlier] == crown[later])
    earlier, later = earlier[same], later[same]
    east, north, down = (axis[earlier] - axis[later] for axis in (returns.x, returns.y, returns.z))
    aside = np.hypot(east, north)
    in_line = aside < _WIDEST_LEAN * down
    return earlier[in_line], later[in_line], np.hypot(aside, down)[in_line]
