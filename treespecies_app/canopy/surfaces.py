"""From a tile's returns to terrain, heights above ground and the canopy height model."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from treespecies_app.canopy.cells import cell_numbers, interpolate, occupied, padded
from treespecies_app.canopy.chm import HOLE_REACH, fill_canopy, highest_returns
from treespecies_app.canopy.filters import dilate
from treespecies_app.canopy.ground import classify_ground
from treespecies_app.canopy.outliers import find_outliers
from treespecies_app.canopy.plan import TALLEST_TREE, CrownPlan
from treespecies_app.canopy.terrain import build_terrain
from treespecies_app.core.arrays import Array
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid, Raster
from treespecies_app.core.pixels import PixelGrid
from treespecies_app.core.points import GROUND_CLASS, UNCLASSIFIED, Points

_MARGIN = HOLE_REACH + 1  # cells; with it, the edge of the grid is like any place without data


@dataclass(frozen=True)
class Surfaces:
    """`points` are the rows of the input that the mask `kept` marks: all but the outliers."""

    points: Points
    height: Array  # float32, above ground
    terrain: Raster
    chm: Raster
    kept: Array
    image: Callable[[PixelGrid], Array] | None = None  # reads red, green and blue on a grid
    network_maps: dict[str, Any] = field(default_factory=dict)  # kept for further previews


def build_surfaces(points: Points, bounds: Bounds, plan: CrownPlan) -> Surfaces:
    grid = Grid.covering(bounds, plan.cell)
    kept = cell_numbers(grid, points.x, points.y) >= 0
    points = _only(points, kept)
    ground = np.flatnonzero(points.classification == GROUND_CLASS)
    points = _drop(points, find_outliers(points, grid.bounds, ground), kept)
    if plan.ground == "classify":
        points = _with_ground(points, classify_ground(points, grid.bounds))

    wide = padded(grid, _MARGIN)
    cells = cell_numbers(wide, points.x, points.y)
    terrain = _terrain(points, wide, dilate(occupied(wide, cells), HOLE_REACH), plan)
    height = heights_above(terrain, points)
    too_high = ~(height <= TALLEST_TREE)
    if too_high.any():
        points, cells, height = _drop(points, too_high, kept), cells[~too_high], height[~too_high]
    chm = fill_canopy(highest_returns(cells, height, *wide.shape))

    dtm, chm = (v[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN].copy() for v in (terrain.values, chm))
    return Surfaces(points, height, Raster(grid, dtm), Raster(grid, chm), kept)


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
    classes[ground] = GROUND_CLASS
    return replace(points, classification=classes)


def _only(points: Points, mask: Array) -> Points:
    return points if mask.all() else points.take(mask)


def _drop(points: Points, unwanted: Array, kept: Array) -> Points:
    """Remove points, and note it in `kept`, the mask over the tile's input."""
    if not unwanted.any():
        return points
    kept[np.flatnonzero(kept)[unwanted]] = False
    return points.take(~unwanted)
