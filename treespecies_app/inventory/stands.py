"""Which trees stand in which stand, stands made of squares, and areas that lie apart."""

from collections.abc import Iterator

import numpy as np
import shapely

from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import Outlines
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid
from treespecies_app.core.stands import Stands

MOST_SQUARES = 20_000
_GROUP_CELL, _STRIDE = 25.0, 2**26  # m; more cells than any survey has in a column
# A top on the line between two stands belongs to the one in the east or north, not to both.
_NUDGE = 1e-6, 1.7e-6


def members(shapes: Array, x: Array, y: Array) -> Iterator[Array]:
    """For each polygon, the rows of the tops inside it."""
    order = np.argsort(y, kind="stable")
    x, y = x[order] + _NUDGE[0], y[order] + _NUDGE[1]
    for shape, (west, south, east, north) in zip(shapes, shapely.bounds(shapes), strict=True):
        start, stop = np.searchsorted(y, (south, north))
        near = start + np.flatnonzero((x[start:stop] >= west) & (x[start:stop] <= east))
        shapely.prepare(shape)
        yield order[near[shapely.intersects_xy(shape, x[near], y[near])]]
        shapely.destroy_prepared(shape)


def stand_of_each(stands: Stands, x: Array, y: Array) -> Array:
    """The row of the stand that holds each top, or -1; of several, the smallest."""
    shapes = stands.outlines.shapes()
    order, found = np.argsort(shapely.area(shapes), kind="stable")[::-1], np.full(len(x), -1, "i4")
    for stand, rows in zip(order, members(shapes[order], x, y), strict=True):
        found[rows] = stand
    return found


def squares(mapped: shapely.Geometry, side: float) -> Stands:
    """On multiples of `side`, named by their south-west corner: new tiles rename none."""
    corners: set[tuple[int, int]] = set()
    for box in shapely.bounds(shapely.get_parts(mapped)):
        grid = Grid.covering(Bounds(*box), side)
        if len(corners) + grid.rows * grid.columns > 5 * MOST_SQUARES:
            raise _too_many(side)
        corners.update(
            (grid.north_index - 1 - row, grid.west_index + column)
            for row, column in np.ndindex(grid.shape)
        )
    south, west = side * np.array(sorted(corners, key=lambda c: (-c[0], c[1]))).reshape(-1, 2).T
    boxes = shapely.box(west, south, west + side, south + side)
    kept = np.flatnonzero(mapped_areas(boxes, mapped) > 0)
    if len(kept) > MOST_SQUARES:
        raise _too_many(side)
    names = [f"E{west[at]:.0f} N{south[at]:.0f}" for at in kept]
    return Stands(np.array(names, object), Outlines.from_shapes(boxes[kept]))


def mapped_areas(shapes: Array, mapped: shapely.Geometry) -> Array:
    """The square metres of each polygon that lie in `mapped`."""
    inside = shapely.STRtree(shapes).query(mapped, "covers")
    areas = np.zeros(len(shapes))
    areas[inside] = shapely.area(shapes[inside])
    rest = np.setdiff1d(np.arange(len(shapes)), inside)
    parts = shapely.get_parts(mapped)
    shape, part = shapely.STRtree(parts).query(shapes[rest], "intersects")
    np.add.at(
        areas, rest[shape], shapely.area(shapely.intersection(shapes[rest[shape]], parts[part]))
    )
    return areas


def _too_many(side: float) -> Refusal:
    cause = f"Squares of {side:g} m would make more than {MOST_SQUARES:,} stands."
    return Refusal("Grid of stands", cause, "Use longer sides (--stand-grid).")


def areas_apart(x: Array, y: Array) -> list[Array]:
    """The rows of crowns that lie together, with some 50 m between groups."""
    if not len(x):
        return []
    east, north = (((axis - axis.min()) // _GROUP_CELL).astype(np.int64) for axis in (x, y))
    cells, cell = np.unique(east * _STRIDE + north, return_inverse=True)
    steps = [across * _STRIDE + up for across in (-1, 0, 1) for up in (-1, 0, 1)]
    # A plain flood fill: there are few cells, and loading a library would take longer.
    group_of, count = dict.fromkeys(cells.tolist(), -1), 0
    for first in group_of:
        if group_of[first] < 0:
            waiting = [first]
            while waiting:
                if group_of.get(here := waiting.pop()) == -1:
                    group_of[here] = count
                    waiting += [here + step for step in steps]
            count += 1
    group = np.array(list(group_of.values()))[cell]
    return np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
