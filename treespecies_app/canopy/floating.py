"""Fog, smoke and flocks of birds: clumps that hang far above all that stands on the ground."""

import numpy as np
from numba import njit
from scipy import ndimage

from treespecies_app.canopy.cells import cell_numbers, marked
from treespecies_app.core.arrays import Array
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid
from treespecies_app.core.points import Points

_CUBE = 4.0  # m
# A crown above a bare stem hangs too, but stops most pulses. Pairs of gap in m and share stopped.
_CERTAIN = ((12.0, 0.2), (18.0, 0.4), (45.0, 1.1))


def find_floating(points: Points, height: Array, bounds: Bounds) -> Array:
    """A mask of such returns. All must lie within `bounds`."""
    grid, found = Grid.covering(bounds, _CUBE), np.zeros(len(points), bool)
    layers = int(height.max(initial=0) / _CUBE) + 1
    if layers * _CUBE < _CERTAIN[0][0]:
        return found
    columns = cell_numbers(grid, points.x, points.y)
    cubes = _cubes(columns, height, layers)
    filled = marked(cubes, grid.rows * grid.columns * layers).reshape(*grid.shape, layers)
    filled[..., 0] = True
    clumps, _ = ndimage.label(filled, np.ones((3, 3, 3)))
    standing = ((clumps == 1) * np.arange(1, layers + 1)).max(axis=2) * _CUBE
    for number, box in enumerate(ndimage.find_objects(clumps)[1:], 2):
        under = (clumps[box] == number).any(axis=2)
        if (box[2].start + 2) * _CUBE - np.median(standing[box[:2]][under]) < _CERTAIN[0][0]:
            continue
        inside = np.zeros(grid.shape, bool)
        inside[box[:2]] = under
        rows = np.flatnonzero(inside.take(columns))
        own = clumps.ravel()[cubes[rows]] == number
        gap = height[rows[own]].min() - height[rows[clumps.ravel()[cubes[rows]] == 1]].max(
            initial=0
        )
        squares = np.floor(points.y[rows]) * 2**26 + np.floor(points.x[rows])
        pulses = np.isin(squares, squares[own]) & (points.return_number[rows] == 1)
        stopped = own[pulses].mean() if pulses.any() else 0.0
        found[rows[own]] = any(gap >= least and stopped < most for least, most in _CERTAIN)
    return found


@njit(nogil=True, cache=True)
def _cubes(columns: Array, height: Array, layers: int) -> Array:
    cubes = np.empty(len(columns), np.int32)
    for i in range(len(columns)):
        cubes[i] = columns[i] * layers + max(np.int32(height[i] / np.float32(_CUBE)), 0)
    return cubes
