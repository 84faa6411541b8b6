"""Isolated returns far above or below everything around them: birds, haze and multipath."""

import numpy as np
from numba import njit

from treespecies_app.canopy.cells import cell_numbers
from treespecies_app.core.arrays import Array
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid
from treespecies_app.core.points import Points

_COLUMN = 4.0  # m; a return is compared with those of the 3 x 3 columns around it
_COMPANY = 4  # this many returns together are not isolated
_GAP_ABOVE = 12.0  # m; the tip of a thin, dead tree can stand this far above its next returns
_GAP_BELOW = 4.0
_GAP_BELOW_GROUND = 8.0  # a few ground returns on a steep slope differ by more


def find_outliers(points: Points, bounds: Bounds, ground: Array) -> Array:
    """A mask of the outliers among points that all lie within `bounds`.

    Rows in `ground` are compared only with each other: under dense canopy, one true ground return
    is often far below all the rest.
    """
    grid = Grid.covering(bounds.grown(_COLUMN), _COLUMN)
    columns = cell_numbers(grid, points.x, points.y)
    isolated = np.zeros(len(points), bool)
    isolated[_stand_out(columns, points.z, -1, *grid.shape, _GAP_BELOW)] = True
    isolated[ground] = False
    low = _stand_out(columns[ground], points.z[ground], -1, *grid.shape, _GAP_BELOW_GROUND)
    isolated[ground[low]] = True
    isolated[_stand_out(columns, points.z, 1, *grid.shape, _GAP_ABOVE)] = True
    return isolated


@njit(nogil=True, cache=True)
def _stand_out(cells: Array, z: Array, sign: int, rows: int, columns: int, gap: float) -> Array:
    """The rows that stand out upwards, or downwards with a `sign` of -1."""
    highest = np.full((rows * columns, _COMPANY), -np.inf, np.float32)
    for i in range(len(z)):
        _rank(highest, np.uint32(cells[i]), np.float32(sign) * z[i])
    around = np.full((rows * columns, _COMPANY), -np.inf, np.float32)
    limit, any_above = np.full(rows * columns, np.inf, np.float32), False
    for cell in range(columns + 1, (rows - 1) * columns - 1):
        for k in range(9):
            for value in highest[cell + (k // 3 - 1) * columns + k % 3 - 1]:
                _rank(around, np.uint32(cell), value)
        if around[cell, -1] > -np.inf:
            limit[cell] = around[cell, -1] + gap
            any_above |= highest[cell, 0] > limit[cell]
    found, count = np.empty(len(z) * any_above, np.int64), 0
    for i in range(len(found)):
        if np.float32(sign) * z[i] > limit[np.uint32(cells[i])]:
            found[count], count = i, count + 1
    return found[:count].copy()


@njit(nogil=True, cache=True, inline="always")
def _rank(highest: Array, cell: np.uint32, value: np.float32) -> None:
    for k in range(_COMPANY):
        old = highest[cell, k]
        highest[cell, k], value = (old if old > value else value), (value if old > value else old)
