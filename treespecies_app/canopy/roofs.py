"""Roofs and decks: planes above the ground, with their walls, ridges and eaves."""

import numpy as np
from numba import njit
from scipy import ndimage

from treespecies_app.canopy.cells import cell_numbers, padded
from treespecies_app.canopy.filters import dilate
from treespecies_app.core.arrays import Array
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid
from treespecies_app.core.points import Points

BUILT_UP = 20  # m from a roof or a wire
_STEEPEST = 1.5  # rise over run
_ROUGHNESS, _CREASED = 0.13, 0.3  # m from the plane of 3 x 3 cells
_FEWEST_RETURNS, _FEWEST_CELLS = 9, 4
_BEND = 0.09  # most change of slope per metre; a smooth crown of 10 m radius bends more
_GROWTH, _RIM = 5, 1  # cells
_STEP, _CHIMNEY = 2.0, 1.5  # m


def roof_cell(density: float) -> float:
    """Large enough for a return or two, at so many pulses per square metre."""
    return 1.0 if density >= 3 else 1.5 if density >= 1.2 else 2.0


def find_roofs(points: Points, raised: Array, bounds: Bounds, density: float) -> Array:
    """A mask of the returns of buildings, among those of the mask `raised`."""
    cell = roof_cell(density)
    grid = padded(Grid.covering(bounds, cell), 1)
    cells = cell_numbers(grid, points.x, points.y)
    passes = points.return_number < points.return_count
    low, top, soft = _columns(raised, cells, points.z, passes, *grid.shape)
    thin = top - low < _STEEPEST * cell
    slopes = _slopes(raised, cells, points.x, points.y, points.z, low, thin, cell)
    is_plane = (slopes[2] < _ROUGHNESS) & ~soft
    core = _even_regions(np.where(is_plane, slopes[:2], np.nan), cell)
    if not core.any():
        return np.zeros(len(points), bool)
    # No pulse goes on through a roof, so where some do, they tell walls from foliage.
    solid = ~soft if passes.any() else thin
    if passes.any():
        # Among houses, what is smooth and opaque is a roof too, though of many small faces.
        among_houses = dilate(core, round(BUILT_UP / cell))
        core |= among_houses & (slopes[2] < _CREASED) & ~dilate(soft & ~np.isnan(top) & thin, 1)
    level = np.where(dilate(core, 1), top, np.float32(np.nan))
    for _ in range(_GROWTH):
        above, below = dilate(level, 1) + _STEP, -dilate(-level, 1) - 2 * _STEP
        level = np.where(solid & (top < above) & (top > below), top, level)
    return raised & (points.z < np.append(dilate(level, _RIM) + _CHIMNEY, np.nan)[cells])


def _even_regions(slopes: Array, cell: float) -> Array:
    """Cells of regions that keep one slope, which no dome or cone does."""
    even = ~np.isnan(slopes[0])
    if np.count_nonzero(even) < _FEWEST_CELLS:
        return np.zeros_like(even)
    for axis in (1, 2):
        bent = np.hypot(*np.diff(slopes, axis=axis)) > _BEND * cell
        even &= ~np.insert(bent, 0, False, axis - 1) & ~np.insert(
            bent, bent.shape[axis - 1], False, axis - 1
        )
    regions, count = ndimage.label(even, np.ones((3, 3)))
    of_cell = regions[even]
    sizes = np.maximum(np.bincount(of_cell, minlength=count + 1), 1)
    variance = sum(
        np.bincount(of_cell, s**2, count + 1) / sizes
        - (np.bincount(of_cell, s, count + 1) / sizes) ** 2
        for s in slopes[:, even]
    )
    return np.asarray(((sizes >= _FEWEST_CELLS) & (variance < _BEND**2))[regions])


@njit(nogil=True, cache=True)
def _columns(
    raised: Array, cells: Array, z: Array, passes: Array, rows: int, columns: int
) -> tuple[Array, Array, Array]:
    """Each cell's lowest and highest return, and whether a quarter of its pulses go on."""
    low = np.full(rows * columns, np.inf, np.float32)
    top, balance = -low, np.zeros(rows * columns, np.int32)
    for i in range(len(cells)):
        # The others go to a corner of the margin: a test for them would be mispredicted.
        cell = np.uint32(max(cells[i], 0) * raised[i])
        low[cell], top[cell] = min(low[cell], z[i]), max(top[cell], z[i])
        balance[cell] += 4 * passes[i] - 1
    low[0], top[0], balance[0] = np.inf, -np.inf, 0
    for k in range(len(low)):
        if low[k] > top[k]:
            low[k] = top[k] = np.nan
    shape = rows, columns
    return low.reshape(shape), top.reshape(shape), (balance >= 0).reshape(shape)


@njit(nogil=True, cache=True)
def _slopes(
    raised: Array, cells: Array, x: Array, y: Array, z: Array, low: Array, thin: Array, cell: float
) -> Array:
    """Of the plane through 3 x 3 thin cells: its slopes east and north, and its roughness."""
    columns, is_thin, floor = low.shape[1], thin.ravel(), low.ravel()
    latest, earlier = np.full(low.size, -1, np.int32), np.empty(len(cells), np.int32)
    for i in range(len(cells)):
        if is_thin[max(cells[i], 0) * raised[i]]:
            earlier[i], latest[cells[i]] = latest[cells[i]], i
    slopes = np.full((3, low.size), np.nan, np.float32)
    for own in np.flatnonzero(is_thin):
        filled = 0
        for k in range(9):
            near = own + (k // 3 - 1) * columns + k % 3 - 1
            if 0 <= near < low.size:
                filled += 1 if is_thin[near] else 0 if np.isnan(floor[near]) else -9
        if filled < 7 or not columns < own < low.size - columns - 1:
            continue
        n = sx = sy = sz = sxx = sxy = syy = sxz = syz = szz = 0.0
        west, south = np.floor(x[latest[own]]), np.floor(y[latest[own]])
        for k in range(9):
            i = latest[own + (k // 3 - 1) * columns + k % 3 - 1]
            while i >= 0:
                u, v, w = x[i] - west, y[i] - south, np.float64(z[i]) - floor[own]
                n, sx, sy, sz, szz = n + 1, sx + u, sy + v, sz + w, szz + w * w
                sxx, sxy, syy, sxz, syz = (
                    sxx + u * u,
                    sxy + u * v,
                    syy + v * v,
                    sxz + u * w,
                    syz + v * w,
                )
                i = earlier[i]
        xx, xy, yy = sxx - sx * sx / n, sxy - sx * sy / n, syy - sy * sy / n
        xz, yz, area = sxz - sx * sz / n, syz - sy * sz / n, xx * yy - xy * xy
        if n >= _FEWEST_RETURNS and area > 0.05 * (n * cell**2) ** 2:
            east, north = (xz * yy - yz * xy) / area, (yz * xx - xz * xy) / area
            squares = max(szz - sz * sz / n - east * xz - north * yz, 0.0)
            slopes[0, own], slopes[1, own], slopes[2, own] = east, north, np.sqrt(squares / (n - 3))
    return slopes.reshape(3, low.shape[0], columns)
