"""The returns and the apex of polygons that were not grown here."""

import numpy as np
import shapely

from treespecies_app.canopy.cells import cell_centres, cell_numbers, extent_of, occupied
from treespecies_app.canopy.grouping import group_rows
from treespecies_app.canopy.plan import CrownPlan
from treespecies_app.core.arrays import Array, offsets_of, take_groups
from treespecies_app.core.crowns import Outlines
from treespecies_app.core.grid import Grid, Raster
from treespecies_app.core.points import CrownPoints

_INDEX_CELL = 1.0  # m
_BATCH = 500  # polygons; bounds the memory of their candidate returns


def crowns_of_points(
    x: Array, y: Array, height: Array, grown: Outlines, plan: CrownPlan, given: bool = False
) -> Array:
    """For returns read again later, the row in `grown` of each one's crown, or -1.

    A delineated crown has the returns of its cells; a `given` one, those inside its polygon.
    """
    shapes, high = grown.shapes(), height >= plan.lowest_return
    if given or not len(x):
        return innermost(shapes, *points_within(shapes, x, y, high), len(x))
    grid = Grid.covering(extent_of(x, y), plan.cell)
    cells = cell_numbers(grid, x, y)
    used = np.flatnonzero(occupied(grid, cells[high]))
    found = points_within(shapes, *cell_centres(grid, used), np.ones(len(used), bool))
    labels = np.full(grid.rows * grid.columns, -1, np.int32)
    labels[used] = innermost(shapes, *found, len(used))
    return np.where(high, labels[cells], np.int32(-1))


def innermost(shapes: Array, rows: Array, offsets: Array, count: int) -> Array:
    """For each of `count` places, the smallest polygon that holds it, or -1."""
    by_size = np.argsort(-shapely.area(shapes), kind="stable")
    rank = np.full(count, -1)
    np.maximum.at(rank, rows, np.repeat(np.argsort(by_size), np.diff(offsets)))
    return np.append(by_size, -1).astype(np.int32)[rank]


def points_within(shapes: Array, x: Array, y: Array, wanted: Array) -> tuple[Array, Array]:
    """For each polygon the rows of the `wanted` places inside it, and their offsets."""
    grid = Grid.covering(extent_of(x, y), _INDEX_CELL)
    cells = np.where(wanted, cell_numbers(grid, x, y), -1)
    by_cell, cell_offsets = group_rows(cells, grid.rows * grid.columns)
    shapely.prepare(shapes)
    rows, counts = [np.empty(0, np.int32)], np.zeros(len(shapes), np.int64)
    for start in range(0, len(shapes), _BATCH):
        shape, cell = _cells_in_boxes(shapely.bounds(shapes[start : start + _BATCH]), grid)
        index, offsets = take_groups(cell_offsets, cell)
        near, shape = by_cell[index], np.repeat(shape + start, np.diff(offsets))
        inside = shapely.intersects_xy(shapes[shape], x[near], y[near])
        rows.append(near[inside])
        counts += np.bincount(shape[inside], minlength=len(shapes))
    return np.concatenate(rows), offsets_of(counts)


def apexes(shapes: Array, points: CrownPoints, chm: Raster) -> tuple[Array, Array, Array]:
    """The highest return; for a polygon without any, a place inside and the canopy height there."""
    inside = shapely.point_on_surface(shapes)
    x, y = shapely.get_x(inside), shapely.get_y(inside)
    height = chm.at(x, y)
    filled = np.diff(points.offsets) > 0
    top = points.offsets[1:][filled] - 1
    x[filled], y[filled] = points.points.x[top], points.points.y[top]
    height[filled] = points.height[top]
    return x, y, height


def _cells_in_boxes(boxes: Array, grid: Grid) -> tuple[Array, Array]:
    """Pairs of a box and a cell of the grid that it touches."""
    top, left = grid.cells_of(boxes[:, 0], boxes[:, 3])
    bottom, right = grid.cells_of(boxes[:, 2], boxes[:, 1])
    top, bottom = np.clip([top, bottom + 1], 0, grid.rows)
    left, right = np.clip([left, right + 1], 0, grid.columns)
    counts = (bottom - top) * (right - left)
    box = np.repeat(np.arange(len(boxes)), counts)
    row, column = np.divmod(np.arange(len(box)) - offsets_of(counts)[box], (right - left)[box])
    return box, (top[box] + row) * grid.columns + left[box] + column
