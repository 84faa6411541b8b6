"""The crown methods that work on the canopy height model: region growing and watershed."""

from typing import Any

import numpy as np

from treespecies_app.canopy.cells import cell_centres
from treespecies_app.canopy.crown_radius import by_breadth, crown_radii
from treespecies_app.canopy.filters import smooth
from treespecies_app.canopy.flood import FREE, flood
from treespecies_app.canopy.plan import CrownPlan
from treespecies_app.canopy.segments import Segments
from treespecies_app.canopy.surfaces import Surfaces
from treespecies_app.canopy.treetops import find_tops
from treespecies_app.core.arrays import Array
from treespecies_app.core.grid import Raster

_SAPLING_RADIUS, _SPREAD = 1.5, 0.08  # m, and per m of height: a spire's crown
_LIMIT_IN_RADII = 0.8, 1.6
_LEAST_AREA, _AREA_PER_HEIGHT = 2.0, 0.06  # m², and per m² of height squared for saplings
# Beyond a crown's usual radius lie lower neighbours that have no top of their own, unless the
# canopy there still has this share of the top's height, as in a broad oak.
_FLAT_TOP = 0.9
# A cell above this share of the top, plus the leeway, belongs to a taller neighbour.
_OVERTOP = 1.05
_LEEWAY = 0.5  # m


def segment(surfaces: Surfaces, plan: CrownPlan) -> Segments:
    return segment_chm(surfaces.chm, surfaces.terrain, plan)


def segment_chm(chm: Raster, terrain: Raster | None, plan: CrownPlan) -> Segments:
    heights = unsmoothed = np.array(chm.values, np.float32, order="C")
    canopy = surface = smooth(heights, plan.smoothing / plan.cell)
    if plan.tops_on == "surface" and terrain is not None:
        unsmoothed = heights + terrain.values
        surface = smooth(unsmoothed, plan.smoothing / plan.cell)
    tops = find_tops(canopy, surface, plan)
    tops = np.unique(_highest_beside(unsmoothed, tops))
    labels = np.full(canopy.shape, FREE, np.int32)
    limits = crown_limits(heights, canopy, tops, plan)
    grow(heights, canopy, labels, tops, plan, limits)
    cells = np.bincount(labels.ravel() + 1, minlength=len(tops) + 1)[1:]
    least = np.minimum(_LEAST_AREA, _AREA_PER_HEIGHT * heights.ravel()[tops] ** 2)
    large = cells * plan.cell**2 >= (least if plan.min_area is None else plan.min_area)
    if not large.all():
        tops = tops[large]
        labels.fill(FREE)
        grow(heights, canopy, labels, tops, plan, limits[large])
    return Segments(labels, *cell_centres(chm.grid, tops), heights.ravel()[tops])


def grow(
    chm: Array, smoothed: Array, labels: Array, tops: Array, plan: CrownPlan, limits: Array
) -> None:
    """Fill the free cells of `labels` with crowns, numbered as `tops` are."""
    farthest, downhill = plan.max_radius / plan.cell, plan.segmenter == "watershed"
    flood(chm, smoothed, labels, tops.astype(np.int64), limits, farthest, downhill)


def crown_limits(chm: Array, smoothed: Array, tops: Array, plan: CrownPlan) -> Array:
    """How high, low and far each crown may grow, as `flood` takes them."""
    height = chm.ravel()[tops].astype(np.float64)
    floors = np.maximum(plan.crown_edge * height, plan.lowest_return)
    spread = _SPREAD if plan.crown_spread is None else plan.crown_spread
    radii = (_SAPLING_RADIUS + spread * height) / plan.cell
    if plan.crown_spread is None:
        farthest = plan.max_radius / plan.cell
        own = crown_radii(smoothed, tops.astype(np.int64), plan.crown_edge, farthest)
        radii = np.maximum(radii, by_breadth(own, height, plan.cell, _LIMIT_IN_RADII))
    return np.column_stack([highest_cell(height), floors, radii, _FLAT_TOP * height])


def highest_cell(height: Any) -> Any:
    """Of a crown with a top of this height."""
    return _OVERTOP * height + _LEEWAY


def _highest_beside(surface: Array, tops: Array) -> Array:
    """Smoothing lowers and shifts a top: its apex is the highest cell next to it."""
    rows, columns = np.divmod(tops[:, None], surface.shape[1])
    down, right = np.array([[0, -1, 0, 0, 1, -1, -1, 1, 1], [0, 0, -1, 1, 0, -1, 1, -1, 1]])
    near = np.ravel_multi_index((rows + down, columns + right), surface.shape, mode="clip")
    best = np.nan_to_num(surface.ravel()[near], nan=-np.inf).argmax(axis=1)
    return near[np.arange(len(tops)), best]
