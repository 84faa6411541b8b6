"""Whether two sets of returns differ by a gain of the scanner, or because the forest differs."""

import math

import numpy as np

from treespecies_app.canopy.brightness import CANOPY, GROUND
from treespecies_app.core.arrays import Array

# All are logarithms of ratios.
NOTABLE = 0.1
_CLEAR, _SAME, _OTHER_UNITS = 0.15, 0.05, math.log(3)
_BOTH, _LARGE = 0.18, 0.27
_SAME_PLACE = 2.5  # m between the middles of two lines' returns in a square
_FEWEST_PLACES = 3


def uniform_shift(difference: Array) -> float:
    """The difference of two profiles, if every kind of return shows it; else 0.

    Another stand changes the canopy and another soil the ground, but only a gain changes both
    alike, from the darkest returns to the brightest.
    """
    known, ground = _known(difference), _known(difference[GROUND])
    if len(known) < 6:
        return 0.0
    shift = float(np.median(known))
    spread = max(np.quantile(np.abs(known - shift), 0.8), *np.abs(ground[1:] - shift), 0)
    is_uniform = abs(shift) > _CLEAR and spread < abs(shift) / 3
    if not len(ground):
        return shift if is_uniform else 0.0
    below, above = float(np.median(ground)), float(np.median(_known(difference[CANOPY])))
    # Real stands blur the likeness, but seldom move both so far and the same way.
    is_large = (
        below * above > 0
        and min(abs(below), abs(above)) > _BOTH
        and abs(below + above) > 2 * _LARGE
    )
    if not (is_uniform or is_large):
        return 0.0
    return below if np.ptp(ground) < _SAME else (below + above) / 2


def shift_between_flights(difference: Array) -> float | None:
    """Where stands differ, the ground decides. None when they differ and nothing tells why."""
    if shift := uniform_shift(difference):
        return shift
    ground, canopy = _known(difference[GROUND]), _known(difference[CANOPY])
    if not len(ground) + len(canopy):
        return 0.0
    shift = float(np.median(ground if len(ground) else canopy))
    if abs(shift) > _OTHER_UNITS:
        return shift
    if abs(shift) < _CLEAR:
        return 0.0
    same_canopy = len(canopy) and abs(np.median(canopy)) < _SAME
    return shift if len(ground) and np.ptp(ground) < abs(shift) / 2 and not same_canopy else None


def still_differs(difference: Array) -> bool:
    """Ground and canopy are both brighter, or both darker, than a forest's usually are."""
    ground, canopy = _known(difference[GROUND]), _known(difference[CANOPY])
    if not (len(ground) and len(canopy)):
        return False
    below, above = np.median(ground), np.median(canopy)
    return bool(below * above > 0 and abs(below + above) > 2 * _BOTH)


def _known(values: Array) -> Array:
    return values[np.isfinite(values)]


def overlap_pairs(places: Array, units: Array) -> tuple[Array, Array, Array]:
    """Rows of `line_places` that show the same thing in two units; and how much brighter the
    second is. The first has the lower unit.
    """
    order = np.lexsort((units, *places[:, :3].T))
    one, other = order[:-1], order[1:]
    same = (places[one, :3] == places[other, :3]).all(axis=1) & (units[one] != units[other])
    same &= np.hypot(*(places[one, 5:] - places[other, 5:]).T) < _SAME_PLACE
    return one[same], other[same], (places[other, 4] - places[one, 4])[same]


def pooled(one: Array, other: Array, difference: Array) -> Array:
    """A row for each pair of groups that overlap enough: both, their places and their difference.

    A difference that scan angles or chance could explain counts as none.
    """
    turned = one > other
    one, other = np.minimum(one, other), np.maximum(one, other)
    difference, rows = np.where(turned, -difference, difference), []
    order = np.lexsort((other, one))
    changes = np.flatnonzero(np.diff(one[order]) | np.diff(other[order])) + 1
    for pair in np.split(order, changes):
        if len(pair) >= _FEWEST_PLACES and one[pair[0]] != other[pair[0]]:
            shift = np.median(difference[pair])
            error = 2 * np.median(np.abs(difference[pair] - shift)) / math.sqrt(len(pair))
            is_real = abs(shift) > max(NOTABLE, 3 * error)
            rows.append((one[pair[0]], other[pair[0]], len(pair), shift * is_real))
    return np.array(rows, float).reshape(-1, 4)


def levels_from(edges: Array, count: int) -> tuple[Array, Array]:
    """Each group's level by least squares over `pooled`, and which groups overlaps connect."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components
    from scipy.sparse.linalg import spsolve

    ends, rows = edges[:, :2].astype(np.int64), np.repeat(np.arange(len(edges)), 2)
    signs = np.tile([-1.0, 1.0], len(edges))
    steps = sparse.csr_array((signs, (rows, ends.ravel())), (len(edges), count))
    weighted = steps.multiply(edges[:, 2:3]).T
    normal = weighted @ steps
    flights = connected_components(normal, directed=False)[1]
    if not edges[:, 3].any():
        return np.zeros(count), flights
    ridge = 1e-6 * sparse.eye_array(count)
    return spsolve((normal + ridge).tocsc(), weighted @ edges[:, 3]), flights
