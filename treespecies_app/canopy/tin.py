"""A triangulated surface, sampled at the centres of a grid's cells."""

import math

import numpy as np
from numba import njit

from treespecies_app.canopy.delaunay import triangulate
from treespecies_app.canopy.predicates import turn
from treespecies_app.core.arrays import Array
from treespecies_app.core.grid import Grid

_PER_METRE = 1000


def sample_tin(x: Array, y: Array, z: Array, grid: Grid, reach: float) -> Array:
    """Linear interpolation in the Delaunay triangles whose circles are at most `reach` wide.

    No point beyond `reach` can change such a triangle, so tiles agree on it. Other cells are NaN.
    """
    east, north = (np.rint(axis * _PER_METRE).astype(np.int64) for axis in (x, y))
    triangles, stands_for = triangulate(east, north)
    lowest = np.array(z, np.float32)
    repeated = np.flatnonzero(stands_for != np.arange(len(z)))
    np.minimum.at(lowest, stands_for[repeated], lowest[repeated])
    centre_x, centre_y = grid.centres_of(np.arange(grid.rows), np.arange(grid.columns))
    across, down = (np.rint(axis * _PER_METRE).astype(np.int64) for axis in (centre_x, centre_y))
    step = float(grid.cell * _PER_METRE)
    return _paint(triangles, east, north, lowest, across, down, step, float(reach * _PER_METRE))


@njit(nogil=True, cache=True)
def _paint(
    triangles: Array,
    x: Array,
    y: Array,
    z: Array,
    across: Array,
    down: Array,
    step: float,
    reach: float,
) -> Array:
    surface = np.full((len(down), len(across)), np.nan, np.float32)
    for t in range(len(triangles)):
        a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        # Starting from the same corner makes the rounding the same in every tile.
        while (x[b], y[b]) < (x[a], y[a]) or (x[c], y[c]) < (x[a], y[a]):
            a, b, c = b, c, a
        ax, ay, bx, by, cx, cy = x[a], y[a], x[b], y[b], x[c], y[c]
        area = turn(ax, ay, bx, by, cx, cy)
        sides = float((bx - ax) ** 2 + (by - ay) ** 2) * float((cx - ax) ** 2 + (cy - ay) ** 2)
        if sides * float((cx - bx) ** 2 + (cy - by) ** 2) > (reach * area) ** 2:
            continue
        left = max(math.ceil((ax - 1 - across[0]) / step), 0)
        right = min(math.floor((max(bx, cx) + 1 - across[0]) / step) + 1, len(across))
        top = max(math.ceil((down[0] - max(ay, by, cy) - 1) / step), 0)
        bottom = min(math.floor((down[0] - min(ay, by, cy) + 1) / step) + 1, len(down))
        rise_b, rise_c = (z[b] - z[a]) / float(area), (z[c] - z[a]) / float(area)
        for row in range(top, bottom):
            for column in range(left, right):
                to_b = turn(cx, cy, ax, ay, across[column], down[row])
                to_c = turn(ax, ay, bx, by, across[column], down[row])
                value, old = np.float32(z[a] + to_b * rise_b + to_c * rise_c), surface[row, column]
                inside = (to_b | to_c | (area - to_b - to_c)) >= 0
                # A centre on an edge gets the higher of two roundings, in either order.
                surface[row, column] = value if inside & (not old >= value) else old
    return surface
