"""The voxel features of Vaughn 2012: the top surface, the voxels' neighbours and a fitted form."""

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.table import FeatureTable
from treespecies_app.core.tile import TileCrowns
from treespecies_app.core.voxels import ABOVE, EAST, NORTH, VOXEL, Voxels, voxels_of
from treespecies_app.features.moments import group_means, group_numbers

TOP_SURFACE = ("top_share", "top_area_ratio")
NEIGHBOURS = ("voxels_one_neighbour", "voxels_only_above", "voxels_only_below")
SURFACE_FIT = ("surface_a", "surface_b")
NAMES = (*TOP_SURFACE, *NEIGHBOURS, *SURFACE_FIT)
FEWEST_COLUMNS = 6
_EXPONENTS = np.linspace(0.25, 3, 23)


def compute(tile: TileCrowns) -> FeatureTable:
    points, count = tile.points, len(tile.crowns)
    voxels = voxels_of(
        group_numbers(points.offsets), points.points.x, points.points.y, points.height
    )
    crown, top = voxels.crown, voxels.is_top
    above, below, *sides = (has for step in (ABOVE, NORTH, EAST) for has in voxels.touching(step))
    lone = np.sum([above, below, *sides], axis=0, dtype=np.uint8) == 1
    columns = (
        group_means(crown, voxels.returns * top, count) / group_means(crown, voxels.returns, count),
        _area_ratio(voxels, count),
        *(group_means(crown, kind, count) for kind in (lone, lone & above, lone & below)),
        *_surface_fit(voxels, tile),
    )
    return FeatureTable.of("voxel", NAMES, np.column_stack(columns))


def _area_ratio(voxels: Voxels, count: int) -> Array:
    """The area of the top surface over that of its shadow, where neighbouring columns join up."""
    top = voxels.is_top
    columns, height = voxels.keys[top] // NORTH, voxels.centres[top, 2]
    joined, squared_slope = np.ones(len(columns), bool), np.zeros(len(columns))
    for step in (1, EAST // NORTH):
        beside = np.searchsorted(columns, columns + step).clip(max=len(columns) - 1)
        joined &= columns[beside] == columns + step
        squared_slope += ((height[beside] - height) / VOXEL) ** 2
    return group_means(voxels.crown[top][joined], np.sqrt(1 + squared_slope[joined]), count)


def _surface_fit(voxels: Voxels, tile: TileCrowns) -> tuple[Array, Array]:
    """Least squares for depth = a x radius^b over the top voxels; b is 1 for a cone, 2 a dome."""
    top, crowns, count = voxels.is_top, tile.crowns, len(tile.crowns)
    crown, (x, y, height) = voxels.crown[top], voxels.centres[top].T
    radius = np.hypot(x - crowns.x[crown], y - crowns.y[crown]).clip(1e-3)
    highest = np.zeros(count)
    np.maximum.at(highest, crown, height)
    depth = highest[crown] - height
    a, b, best = np.full(count, np.nan), np.full(count, np.nan), np.zeros(count)
    enough = np.bincount(crown, minlength=count) >= FEWEST_COLUMNS
    logarithm = np.log(radius)
    for exponent in _EXPONENTS:
        term = np.exp(logarithm * exponent)
        cross = np.bincount(crown, term * depth, count)
        square = np.where(enough, np.bincount(crown, term * term, count), np.nan)
        explained = cross**2 / square
        better = explained > best
        a[better], b[better], best[better] = (cross / square)[better], exponent, explained[better]
    return a, b
