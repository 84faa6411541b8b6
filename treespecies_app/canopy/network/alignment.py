"""Where drawn crowns lie on the canopy, judged by the untaught network's maps.

Boxes are west, south, east and north; shifts are metres east and north.
"""

import numpy as np
from scipy import ndimage

from treespecies_app.canopy.network.maps import CELL, CrownMaps
from treespecies_app.core.arrays import Array

_SHIFTS = np.indices((17, 17)).reshape(2, -1).T / 4 - 2
_LENGTHS = np.hypot(*_SHIFTS.T)[:, None]
_COST = 0.01  # of fit for a metre; a small box fits anywhere in a large crown
_SURE = 2.5  # standard errors of a sign test; fewer than seven boxes never reach it
_SCATTER = 0.75  # m; of single outlines, from the lean of trees in a photograph and from drawing
_LEAST_FIT = 0.01  # so that a tree which the network does not see stays where it was drawn


def common_shift(boxes: Array, maps: CrownMaps) -> Array:
    """One for all boxes; none unless it is sure."""
    fits = _fits(boxes, maps)
    worth = fits - _COST * _LENGTHS
    best = worth.sum(axis=1).argmax()
    # Crowns that the network cuts in two fit as well when they are moved the opposite way.
    gains = worth[best] - [fits[_LENGTHS.argmin()], fits[::-1][best]]
    sure = gains.sum(axis=1) > _SURE * np.linalg.norm(gains, axis=1)
    return np.asarray(_SHIFTS[best] * sure.all())


def own_shifts(boxes: Array, maps: CrownMaps) -> Array:
    """One for each box: the posterior mean, with a normal prior about its drawn place."""
    weights = (_fits(boxes, maps) + _LEAST_FIT) ** 2 * np.exp(-((_LENGTHS / _SCATTER) ** 2) / 2)
    return np.asarray((weights / weights.sum(axis=0)).T @ _SHIFTS)


def _fits(boxes: Array, maps: CrownMaps) -> Array:
    """(shifts, boxes): how surely the middle is a crown's, times the IoU with that crown."""
    x, y = np.moveaxis((boxes[:, :2] + boxes[:, 2:]) / 2 + _SHIFTS[:, None], 2, 0)
    bounds = maps.grid.bounds
    cells = np.array([bounds.north - y, x - bounds.west]) / CELL - 0.5
    centre, *sides = (
        ndimage.map_coordinates(np.nan_to_num(values), cells, order=1)
        for values in (maps.centre, *maps.sides)
    )
    seen, drawn = np.array(sides), np.tile(boxes[:, 2:] - boxes[:, :2], 2).T[:, None] / (2 * CELL)
    common = _area(np.minimum(seen, drawn))
    return np.asarray(centre * common / (_area(seen) + _area(drawn) - common))


def _area(sides: Array) -> Array:
    return np.asarray((sides[0] + sides[2]) * (sides[1] + sides[3]))
