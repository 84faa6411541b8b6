"""From a tile's returns to terrain, heights above ground and the canopy height model."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import numpy as np

from treespecies_app.canopy.cells import cell_numbers, interpolate, occupied, padded
from treespecies_app.canopy.chm import HOLE_REACH, fill_canopy, highest_returns
from treespecies_app.canopy.filters import dilate, erode
from treespecies_app.canopy.ground import classify_ground
from treespecies_app.canopy.outliers import find_outliers
from treespecies_app.canopy.plan import TALLEST_TREE, CrownPlan
from treespecies_app.canopy.screening import SHAPES, find_non_trees
from treespecies_app.canopy.structures import beside_removed
from treespecies_app.canopy.terrain import build_terrain
from treespecies_app.core.arrays import Array
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid, Raster
from treespecies_app.core.pixels import PixelGrid
from treespecies_app.core.points import (
    BESIDE_STRUCTURE,
    GROUND_CLASS,
    NO_TREE,
    UNCLASSIFIED,
    Points,
)

NO_TERRAIN = "no terrain"
MARGIN = HOLE_REACH + 1  # cells; with it, the edge of the grid is like any place without data


@dataclass(frozen=True)
class Surfaces:
    """`points` are those of the input, less outliers and what is no tree."""

    points: Points
    height: Array  # float32, above ground
    terrain: Raster
    chm: Raster
    image: Callable[[PixelGrid], Array] | None = None  # reads red, green and blue on a grid
    removed: dict[str, int] = field(default_factory=dict)  # returns, by the reason
    network_maps: dict[str, Any] = field(default_factory=dict)  # kept for further previews
    workers: int | None = 1  # that the crown method may use
    owned: Bounds | None = None  # where crowns are wanted, if not everywhere


def build_surfaces(
    points: Points,
    bounds: Bounds,
    plan: CrownPlan,
    screen: bool = False,
    terrain: Callable[[Grid], Raster] | None = None,
) -> Surfaces:
    """With `screen`, what is no tree by its shape is removed, as it always is by its class."""
    grid = Grid.covering(bounds, plan.cell)
    points = _drop(points, cell_numbers(grid, points.x, points.y) < 0)
    ground = np.flatnonzero(points.classification == GROUND_CLASS)
    points = _drop(points, find_outliers(points, grid.bounds, ground))
    if plan.ground == "classify":
        points = _with_ground(points, classify_ground(points, grid.bounds, screen))
    wide = padded(grid, MARGIN)
    cells = cell_numbers(wide, points.x, points.y)
    wanted = dilate(occupied(wide, cells), HOLE_REACH)
    dtm = _given_terrain(terrain(wide), wanted) if terrain else _terrain(points, wide, wanted, plan)
    height = heights_above(dtm, points)
    too_high = ~(height <= TALLEST_TREE)
    no_terrain = int(np.isnan(height).sum()) if terrain else 0
    if too_high.any():
        points, cells, height = _drop(points, too_high), cells[~too_high], height[~too_high]
    shapes = find_non_trees(points, height, dtm, grid.bounds, plan.density) if screen else {}
    no_tree = reduce(np.logical_or, shapes.values(), points.classification == NO_TREE)
    # Their cells were surveyed, and are open ground to the crowns.
    levelled = np.where(no_tree, np.float32(0), height) if no_tree.any() else height
    highest = highest_returns(cells, levelled, *wide.shape)
    if no_tree.any():
        if built := [shapes[name] for name in SHAPES[:2] if name in shapes and shapes[name].any()]:
            near = beside_removed(points, np.logical_or.reduce(built), grid.bounds) & (height > 1)
            classes = np.where(near, np.uint8(BESIDE_STRUCTURE), points.classification)
            points = replace(points, classification=classes)
        points, height = _drop(points, no_tree), height[~no_tree]
    inner = (v[MARGIN:-MARGIN, MARGIN:-MARGIN].copy() for v in (dtm.values, fill_canopy(highest)))
    removed = {NO_TERRAIN: no_terrain} | {
        name: int(np.count_nonzero(mask)) for name, mask in shapes.items()
    }
    return Surfaces(
        points, height, Raster(grid, next(inner)), Raster(grid, next(inner)), removed=removed
    )


def _given_terrain(dtm: Raster, wanted: Array) -> Raster:
    """Carried a few cells past its edge, which seldom falls on that of the points."""
    values = dtm.values
    for _ in range(MARGIN if np.isnan(values[wanted]).any() else 0):
        values = np.where(np.isnan(values), (dilate(values, 1) + erode(values, 1)) / 2, values)
    return Raster(dtm.grid, np.where(wanted, values, np.float32(np.nan)))


def heights_above(terrain: Raster, points: Points) -> Array:
    return points.z - interpolate(terrain, points.x, points.y)


def _terrain(points: Points, grid: Grid, wanted: Array, plan: CrownPlan) -> Raster:
    if plan.ground == "normalised":
        return Raster(grid, np.where(wanted, np.float32(0), np.float32(np.nan)))
    return build_terrain(
        points, np.flatnonzero(points.classification == GROUND_CLASS), grid, wanted
    )


def _with_ground(points: Points, ground: Array) -> Points:
    classes = points.classification.copy()
    classes[classes == GROUND_CLASS] = UNCLASSIFIED
    classes[ground[classes[ground] != NO_TREE]] = GROUND_CLASS
    return replace(points, classification=classes)


def _drop(points: Points, unwanted: Array) -> Points:
    return points.take(~unwanted) if unwanted.any() else points
