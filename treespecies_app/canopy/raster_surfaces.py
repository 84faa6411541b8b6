"""The surfaces of a tile that has rasters, or a photograph alone, instead of points."""

import numpy as np

from treespecies_app.canopy.chm import HOLE_REACH, fill_canopy
from treespecies_app.canopy.plan import TALLEST_TREE, CrownPlan
from treespecies_app.canopy.surfaces import Surfaces
from treespecies_app.core.arrays import Array
from treespecies_app.core.grid import Grid, Raster
from treespecies_app.core.points import Points

NOMINAL_HEIGHT = 10.0  # m; the level canopy on which crowns without heights are edited
_MARGIN = HOLE_REACH + 1


def raster_surfaces(chm: Raster, terrain: Raster | None, plan: CrownPlan) -> Surfaces:
    """Each cell stands for a return, so that crowns get the features of their heights."""
    given = np.where(chm.values <= TALLEST_TREE, np.maximum(chm.values, 0), np.float32(np.nan))
    filled = fill_canopy(np.pad(given, _MARGIN, constant_values=np.nan))
    heights = filled[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN].copy()
    if plan.raster_cell > 1.5 * plan.cell:  # a low pixel of that size is a gap, not a pit
        heights = np.where(np.isnan(given), heights, given)
    level = np.where(np.isnan(heights), heights, 0 if terrain is None else terrain.values)
    chm, ground = Raster(chm.grid, heights), Raster(chm.grid, level.astype(np.float32))
    points, height = cell_points(chm, ground)
    return Surfaces(points, height, ground, chm)


def cell_points(chm: Raster, terrain: Raster) -> tuple[Points, Array]:
    """A point on the canopy of each cell with data, and its height."""
    known = ~np.isnan(chm.values)
    x, y = chm.grid.centres_of(*np.nonzero(known))
    height, ones = chm.values[known], np.ones(len(x), np.uint8)
    z = height + np.nan_to_num(terrain.values[known])
    return Points(x, y, z, np.zeros(len(x), np.float32), ones, ones, ones), height


def level_surfaces(grid: Grid, seen: Array) -> Surfaces:
    """For a photograph alone, of which the cells `seen` have data."""
    chm = Raster(grid, np.where(seen, np.float32(NOMINAL_HEIGHT), np.float32(np.nan)))
    return Surfaces(Points.empty(), np.empty(0, np.float32), chm, chm)
