"""Whether the heights of a cloud can be trusted to be heights above the true ground."""

from collections.abc import Sequence

import numpy as np

from treespecies_app.canopy.brightness import floor_under
from treespecies_app.canopy.cells import lowest_values
from treespecies_app.canopy.filters import erode
from treespecies_app.canopy.outliers import find_outliers
from treespecies_app.canopy.plan import TALLEST_TREE
from treespecies_app.core.arrays import Array
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid, Raster
from treespecies_app.core.points import GROUND_CLASS, VEGETATION_CLASSES, Points

_FLOOR_CELL = 5.0  # m
_ROUGH = 0.6  # m that a cell's floor typically lies off the mean of its neighbours'
_HIGHEST_CUT, _HIGHEST_CROWN_BASE = 6.0, 40.0  # m
_UNDER_CROWNS, _FEW_UNDER = 3.0, 0.05  # m; share. Text files do not number a laser's returns


def floor_level(points: Points) -> tuple[float, bool]:
    """How near to 0 the ground comes, in metres; and whether the cloud is normalised."""
    ground = points.z[points.classification == GROUND_CLASS]
    if len(ground) < 20:
        ground = floor_under(points, 2 * _FLOOR_CELL)
    nearest, typical, most = np.quantile(np.abs(ground), [0.05, 0.5, 0.85])
    has_trees = np.mean(points.z > 2) > 0.01
    return float(nearest), bool(typical < 0.08 and most < 0.3 and has_trees)


def lacks_ground(sample: dict[Bounds, Points]) -> bool:
    """All is classed as vegetation, or the last returns are gone, or the lowest are uneven."""
    classes = np.concatenate([points.classification for points in sample.values()])
    if (
        np.isin(classes, VEGETATION_CLASSES[1:]).mean() > 0.5
        and not (classes <= GROUND_CLASS).any()
    ):
        return True
    several = [p.take(p.return_count > 1) for p in sample.values()]
    firsts = sum(np.count_nonzero(p.return_number == 1) for p in several)
    lasts = sum(np.count_nonzero(p.return_number == p.return_count) for p in several)
    if firsts > 100 and lasts < firsts / 2:
        return True
    bumps = np.concatenate([_bumps(points, box) for box, points in sample.items()])
    return len(bumps) >= 9 and bool(np.median(bumps) > _ROUGH)


def _bumps(points: Points, box: Bounds) -> Array:
    # One stray return would make a bump of its cell and of four neighbours.
    points = points.take(~find_outliers(points, box, np.empty(0, int)))
    floor = lowest_values(Grid.covering(box, _FLOOR_CELL), points.x, points.y, points.z)
    around = (floor[:-2, 1:-1] + floor[2:, 1:-1] + floor[1:-1, :-2] + floor[1:-1, 2:]) / 4
    bumps = np.abs(floor[1:-1, 1:-1] - around)
    return np.asarray(bumps[np.isfinite(bumps)])


def may_be_heights(sample: Sequence[Points]) -> bool:
    z = np.concatenate([points.z for points in sample])
    low, high = np.quantile(z, [0.001, 0.999])
    return bool(-0.5 < low < _HIGHEST_CROWN_BASE and high < TALLEST_TREE)


def is_cut_off(sample: Sequence[Points]) -> bool:
    """Many places begin at the very same height, where hardly a return lies: not a flat ground."""
    floors = np.concatenate([floor_under(points, 2 * _FLOOR_CELL) for points in sample])
    z = np.concatenate([points.z for points in sample])
    return bool(
        np.mean(floors < z.min() + 0.3) > 0.25
        and np.mean(z < z.min() + 0.3) < 0.03
        and z.min() < _HIGHEST_CUT
    )


def shows_only_the_top(sample: dict[Bounds, Points]) -> bool:
    """One return a pulse and few under the crowns, as from photographs."""
    if any(points.return_count.max() > 1 for points in sample.values()):
        return False
    under = []
    for box, points in sample.items():
        grid = Grid.covering(box, 1.0)
        top = Raster(grid, erode(-lowest_values(grid, points.x, points.y, -points.z), 1))
        under.append(points.z < top.at(points.x, points.y) - _UNDER_CROWNS)
    return bool(np.concatenate(under).mean() < _FEW_UNDER)
