"""The terrain raster: a TIN of the ground returns, carried on across gaps and out to the edges."""

import numpy as np
from numba import njit

from treespecies_app.canopy.cells import cell_centres, cell_numbers, lowest_rows, lowest_values
from treespecies_app.canopy.filters import erode
from treespecies_app.canopy.tin import sample_tin
from treespecies_app.core.arrays import Array
from treespecies_app.core.grid import Grid, Raster
from treespecies_app.core.points import Points

TERRAIN_REACH = 20.0  # m; ground returns farther away have no say in a cell
_BLOCK = 2.0  # m; outside the TIN, one return stands for each block
_RINGS = int(TERRAIN_REACH / _BLOCK) - 1


def build_terrain(points: Points, ground: Array, grid: Grid, wanted: Array) -> Raster:
    """Terrain from the rows `ground`, with a value in every cell of the mask `wanted`."""
    x, y, z = points.x[ground], points.y[ground], points.z[ground]
    values = sample_tin(x, y, z, grid, TERRAIN_REACH)
    values[~wanted] = np.nan
    blocks = Grid.covering(grid.bounds.grown(TERRAIN_REACH), _BLOCK)
    gaps = np.flatnonzero(wanted & np.isnan(values))
    gap_x, gap_y = cell_centres(grid, gaps)
    gap_blocks = cell_numbers(blocks, gap_x, gap_y)
    filled = _fit_planes(gap_x, gap_y, gap_blocks, lowest_rows(blocks, x, y, z), x, y, z)
    groundless = np.isnan(filled)
    if groundless.any():
        lowest = erode(lowest_values(blocks, points.x, points.y, points.z), _RINGS)
        filled[groundless] = lowest.ravel()[gap_blocks[groundless]]
    values.ravel()[gaps] = filled
    return Raster(grid, values)


@njit(nogil=True, cache=True, error_model="numpy", fastmath={"reassoc"})
def _fit_planes(
    at_x: Array, at_y: Array, at_block: Array, block_rows: Array, x: Array, y: Array, z: Array
) -> Array:
    """A plane through the ground around each place, weighted steeply towards the nearest.

    The places of a block share one list of returns, which the CPU sums several at a time.
    """
    fitted = np.full(len(at_x), np.nan, np.float32)
    near, count, block = np.empty((3, (2 * _RINGS + 1) ** 2)), 0, -1
    for i in np.argsort(at_block, kind="mergesort"):
        if at_block[i] != block:
            block, count = at_block[i], 0
            row, column = divmod(block, block_rows.shape[1])
            for r in range(row - _RINGS, row + _RINGS + 1):
                for j in block_rows[r, column - _RINGS : column + _RINGS + 1]:
                    if j >= 0:
                        near[0, count], near[1, count], near[2, count] = x[j], y[j], z[j]
                        count += 1
        total = sx = sy = sz = sxx = sxy = syy = sxz = syz = 0.0
        for j in range(count):
            dx, dy, dz = near[0, j] - at_x[i], near[1, j] - at_y[i], near[2, j]
            w = 1 / (dx * dx + dy * dy + 0.25) ** 2
            total, sx, sy, sz = total + w, sx + w * dx, sy + w * dy, sz + w * dz
            sxx, sxy, syy = sxx + w * dx * dx, sxy + w * dx * dy, syy + w * dy * dy
            sxz, syz = sxz + w * dx * dz, syz + w * dy * dz
        if total > 0:
            mx, my, mz = sx / total, sy / total, sz / total
            # The ridge keeps the plane level in a direction that the returns do not span.
            ridge = 0.01 + 0.005 * (mx * mx + my * my)
            xx, yy = sxx / total - mx * mx + ridge, syy / total - my * my + ridge
            xy, xz, yz = sxy / total - mx * my, sxz / total - mx * mz, syz / total - my * mz
            rise = mx * (xz * yy - yz * xy) + my * (yz * xx - xz * xy)
            fitted[i] = mz - rise / (xx * yy - xy * xy)
    return fitted
