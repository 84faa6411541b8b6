"""What the points of each class are taken for. Vendors give class numbers meanings of their own."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from treespecies_app.canopy.cells import cell_numbers, extent_of, occupied
from treespecies_app.canopy.roofs import find_roofs
from treespecies_app.canopy.wires import find_wires
from treespecies_app.core.arrays import Array
from treespecies_app.core.grid import Grid
from treespecies_app.core.points import GROUND_CLASS, Points

_BUILDING, _WATER, _WIRES, _SUPPORTS = 6, 9, (13, 14), (15, 16)
_AS_GROUND = (8, _WATER, 20)
_SINCE_1_4 = (*_WIRES, *_SUPPORTS, 17, 19, 20, 26)  # 26: civil structures in the Dutch AHN
_JUDGED = (_BUILDING, *_AS_GROUND, *_SINCE_1_4)
_LOOK_REACH, _MOST_LOOKED_AT = 150.0, 100_000  # m; returns
_SMALLEST_WOOD = 60  # m²


class Look(NamedTuple):
    """Sums, so that those of chunks add up. All but the first are of the returns looked at."""

    returns: float
    looked_at: float = 0
    built: float = 0  # on planes or lines
    passed: float = 0  # after which the pulse went on
    cells: float = 0  # of 1 m
    inner_cells: float = 0


def class_looks(points: Points) -> Array:
    """A row a class: its number and its `Look`."""
    counts = np.bincount(points.classification)
    rows = [
        (code, *(_look(points, code, counts[code]) if code in _JUDGED else Look(counts[code])))
        for code in np.flatnonzero(counts).tolist()
    ]
    return np.array(rows, float).reshape(-1, 1 + len(Look._fields))


def _look(points: Points, code: int, count: int) -> Look:
    rows = np.flatnonzero(points.classification == code)
    middle = rows[len(rows) // 2]
    reach = np.maximum(*(np.abs(axis[rows] - axis[middle]) for axis in (points.x, points.y)))
    limit = min(_LOOK_REACH, np.quantile(reach, min(_MOST_LOOKED_AT / count, 1)))
    own = points.take(rows[reach <= limit])
    bounds, every = extent_of(own.x, own.y), np.ones(len(own), bool)
    grid = Grid.covering(bounds, 1.0)
    filled = occupied(grid, cell_numbers(grid, own.x, own.y))
    inner = filled & (ndimage.uniform_filter(filled * 9.0, 3, mode="constant") > 5.5)
    density = len(own) / filled.sum() - 0.5
    built = find_roofs(own, every, bounds, density) | find_wires(own, every, bounds)
    passed = own.return_number < own.return_count
    return Look(count, len(own), built.sum(), passed.sum(), filled.sum(), inner.sum())


def choose_roles(looks: dict[int, Look], is_modern: bool, has_echoes: bool) -> dict[int, str]:
    """`ground` or `ignore` for the classes that are no vegetation.

    LAS 1.4 says what its classes hold, and is believed unless they look like trees. Before it,
    most numbers were free, and must look like what they have meant since.
    """
    roles = {}
    for code in sorted(looks.keys() & _JUDGED):
        look = looks[code]
        is_wood = _is_wood(look, has_echoes)
        is_thin = look.inner_cells < 0.3 * look.cells
        has_wires = sum(looks[wire].cells for wire in _WIRES if wire in roles)
        if code in _SUPPORTS and look.cells < 2 * has_wires:
            roles[code] = "ignore"  # a lattice is as rough as a tree
        elif is_wood:
            continue
        elif code in _AS_GROUND:
            roles |= {code: "ground"} if GROUND_CLASS in looks else {}
        elif is_modern or code == _BUILDING or is_thin or look.built > 0.3 * look.looked_at:
            roles[code] = "ignore"
    return roles


def _is_wood(look: Look, has_echoes: bool) -> bool:
    is_broad = look.cells >= _SMALLEST_WOOD and look.inner_cells >= 0.4 * look.cells
    if has_echoes:
        return (
            is_broad and look.built < 0.3 * look.looked_at and look.passed > 0.15 * look.looked_at
        )
    return is_broad and look.built < 0.05 * look.looked_at
