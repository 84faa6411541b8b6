"""The crown network as a crown method."""

import math

import numpy as np
from scipy import ndimage

from treespecies_app.canopy.network.decoding import decode
from treespecies_app.canopy.network.inference import predict
from treespecies_app.canopy.network.maps import CELL, IMAGE_CELL, PIXELS_PER_CELL, Adaptation
from treespecies_app.canopy.plan import DENSE, CrownPlan
from treespecies_app.canopy.segments import Segments
from treespecies_app.canopy.surfaces import Surfaces
from treespecies_app.core.arrays import Array
from treespecies_app.core.grid import Grid, Raster
from treespecies_app.core.pixels import PixelGrid

_RIVALS = 1.5  # of the largest radius; peaks farther from a tile take no canopy from its crowns


def segment(surfaces: Surfaces, plan: CrownPlan) -> Segments:
    if plan.adaptation not in surfaces.network_maps:
        adaptation = Adaptation.from_text(plan.adaptation)
        grid = Grid.covering(surfaces.chm.grid.bounds.grown(-CELL / 4), CELL)
        (heights, image), kind = network_inputs(surfaces, plan, grid), kind_of_heights(plan)
        wanted = surfaces.owned and surfaces.owned.grown(_RIVALS * plan.max_radius)
        surfaces.network_maps[plan.adaptation] = predict(
            heights, image, grid, adaptation, mirrored(plan), None, kind, surfaces.workers, wanted
        )
    maps, chm = surfaces.network_maps[plan.adaptation], surfaces.chm if plan.has_heights else None
    found = decode(maps, chm, plan.more_trees, plan.min_height, plan.max_radius)
    height = found.height if plan.has_heights else surfaces.chm.at(found.x, found.y)
    return Segments(found.labels, found.x, found.y, height, attributes={"score": found.score})


def mirrored(plan: CrownPlan) -> bool:
    """Rasters and small clouds leave time for the better mean of mirror images."""
    return plan.raster_cell > 0 or plan.small_survey


def kind_of_heights(plan: CrownPlan) -> str:
    """Where few pulses fall in a cell, those that pass through a crown pit it all over."""
    if plan.raster_cell:
        return "coarse" if plan.raster_cell > 1.5 * CELL else "fine"
    return "sparse" if plan.density < DENSE else "dense"


def network_inputs(
    surfaces: Surfaces, plan: CrownPlan, grid: Grid
) -> tuple[Raster | None, Array | None]:
    image = surfaces.image(photo_grid(grid)) if surfaces.image and plan.photo else None
    return _heights(surfaces.chm, plan) if plan.has_heights else None, image


def photo_grid(grid: Grid) -> PixelGrid:
    rows, columns = (count * PIXELS_PER_CELL for count in grid.shape)
    return PixelGrid(grid.bounds.west, grid.bounds.north, IMAGE_CELL, rows, columns)


def _heights(chm: Raster, plan: CrownPlan) -> Raster:
    """The mean over a pixel's width turns the steps of a coarse raster into linear slopes."""
    width = plan.raster_cell / chm.grid.cell
    if width < 1.25:
        return chm
    steps = np.arange(-math.ceil(width / 2), math.ceil(width / 2) + 1)
    weights = np.clip(width / 2 + 0.5 - np.abs(steps), 0, 1)
    known = ~np.isnan(chm.values)
    sums = np.stack([np.where(known, chm.values, np.float32(0)), known.astype(np.float32)])
    for axis in (1, 2):
        sums = ndimage.correlate1d(sums, weights, axis, mode="constant")
    return Raster(
        chm.grid, np.divide(sums[0], sums[1], out=np.full_like(sums[0], np.nan), where=known)
    )
