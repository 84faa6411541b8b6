"""How bright each flight line is: place by place, and by kind of return."""

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.points import GROUND_CLASS, Points

GROUND, CANOPY = slice(0, 3), slice(3, None)  # of a profile
PROFILE_SIZE = 12
_KINDS = 4  # single returns from the ground; single, first and later ones from the canopy
_PLACE, _FLOOR_CELL = 16.0, 4.0  # m
_ON_FLOOR, _IN_CANOPY = 0.4, 2.5  # m above the lowest return of the cell
_FEWEST_IN_PLACE, _FEWEST_IN_PROFILE = 6, 60
_BUILDING, _WATER = 6, 9


def kinds_of(points: Points) -> Array:
    """-1 for returns that say little: undergrowth, roofs, water, and ground seen through leaves."""
    above = points.z - floor_under(points, _FLOOR_CELL)
    ground = points.classification == GROUND_CLASS
    single = points.return_count == 1
    if not ground.any():
        # The lowest returns of a cloud of vegetation alone are few, and no ground.
        ground = (above < _ON_FLOOR) & (points.classification <= 1)
    kinds = np.where(single, 1, np.where(points.return_number == 1, 2, 3))
    kinds[(above < _IN_CANOPY) | ground] = -1
    kinds[ground & single] = 0
    kinds[np.isin(points.classification, (_BUILDING, _WATER)) | ~(points.intensity > 0)] = -1
    return kinds


def floor_under(points: Points, cell: float) -> Array:
    """For each point, the lowest elevation in its cell."""
    keys = np.floor(points.y / cell) * 2**26 + np.floor(points.x / cell)
    cells, group = np.unique(keys, return_inverse=True)
    lowest = np.full(len(cells), np.inf, np.float32)
    np.minimum.at(lowest, group, points.z)
    return lowest[group]


def line_profiles(lines: Array, kinds: Array, intensity: Array) -> Array:
    """A row a line: the line, its returns, and its profile.

    A profile has the logarithm of the mean intensity of the darkest, middle and brightest third of
    each kind of return, or NaN. A change of gain adds the same to all of them.
    """
    distinct, number, counts = np.unique(lines, return_inverse=True, return_counts=True)
    groups = number * _KINDS + kinds
    order = np.argsort(groups + intensity / (2.0 * intensity.max(initial=1)))
    sizes = np.bincount(groups, minlength=len(distinct) * _KINDS)
    edges = (np.cumsum(sizes) - sizes)[:, None] + sizes[:, None] * np.arange(4) // 3
    sums = np.append(0, np.cumsum(intensity[order], dtype=float))[edges]
    with np.errstate(invalid="ignore", divide="ignore"):
        profiles = np.log(np.diff(sums) / np.diff(edges))
    profiles[sizes < _FEWEST_IN_PROFILE] = np.nan
    return np.column_stack([distinct, counts, profiles.reshape(-1, PROFILE_SIZE)])


def line_places(points: Points, lines: Array, kinds: Array) -> Array:
    """A row for a line's ground or canopy in a square.

    Its columns: the square's column and row, 1 for canopy, the line, the logarithm of the mean
    intensity, and the middle of the returns, in metres from the square's corner.
    """
    column, row = np.floor(points.x / _PLACE), np.floor(points.y / _PLACE)
    east, north = points.x - column * _PLACE, points.y - row * _PLACE
    columns, keys = [column, row, kinds > 0, lines], np.zeros(len(lines), np.int64)
    for values in columns:
        ranks = (values - np.min(values.astype(float), initial=np.inf)).astype(np.int64)
        keys = keys * (ranks.max(initial=0) + 1) + ranks
    _, first, group, counts = np.unique(keys, True, True, True)
    means = [np.bincount(group, v, len(first)) / counts for v in (points.intensity, east, north)]
    table = np.column_stack([*(values[first] for values in columns), np.log(means[0]), *means[1:]])
    return table[counts >= _FEWEST_IN_PLACE].astype(np.float32)
