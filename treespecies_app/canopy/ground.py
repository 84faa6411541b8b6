"""Ground classification by TIN densification, from coarse cells to fine.

The passes are fixed in number and on cells aligned to the map, so that tiles agree.
"""

import numpy as np

from treespecies_app.canopy.cells import (
    cell_numbers,
    interpolate,
    lowest_rows,
    lowest_values,
    occupied,
    padded,
)
from treespecies_app.canopy.filters import dilate, erode
from treespecies_app.canopy.terrain import build_terrain
from treespecies_app.core.arrays import Array
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid, Raster
from treespecies_app.core.points import Points

GROUND_REACH = 40.0  # m of further buffer that the passes need
_SEED_CELL = 12.0  # m; the lowest return of so large a cell is taken to be ground
_SEED_RISE = 2.0  # m above the morphological opening of the lowest returns
_PASSES = (6.0, 6.0, 3.0, 3.0, 3.0, 1.5, 1.5, 1.0)
_RISE = 0.2  # how far a return may lie above the TIN, per metre of cell: about 11 degrees
_ROUGHNESS = 0.1  # m
_PIT_DEPTH = (1.0, 6.0)  # m; an even layer that is higher may be a closed canopy
_BRINK_CELLS, _BRINK_STEP, _CLIFF_DROP = 20, 0.5, 8.0  # cells; m; m
_PIT_REACH = 3  # cells
_PIT_CELLS = 4  # the most that a pit holds
_FLOOR_CELLS, _FLOOR_SPREAD = 12, 0.1  # so many cells lie within this share of the pit's depth


def classify_ground(points: Points, bounds: Bounds, to_brinks: bool = False) -> Array:
    """Rows of the ground returns: at most one in each square metre."""
    rows = _lowest(points, bounds, _PASSES[-1])
    rows = rows[~_in_pits(points.take(rows), bounds)]
    low = points.take(rows)
    ground = np.zeros(len(low), bool)
    ground[_seeds(low, bounds)] = True
    for cell in _PASSES:
        candidates = _lowest(low, bounds, cell)
        candidates = candidates[~ground[candidates]]
        above = _above_tin(low, np.flatnonzero(ground), candidates, bounds, max(cell / 3, 1.0))
        ground[candidates[above < _ROUGHNESS + _RISE * cell]] = True
    return rows[_to_brinks(low, ground, bounds) if to_brinks else ground]


def _to_brinks(low: Points, ground: Array, bounds: Bounds) -> Array:
    """A TIN cuts the edge off a cliff, so there the ground is followed from cell to cell."""
    grid = Grid.covering(bounds, _PASSES[-1])
    cells = cell_numbers(grid, low.x, low.y)
    floor, known = (np.full(grid.shape, np.nan, np.float32) for _ in range(2))
    floor.ravel()[cells], known.ravel()[cells[ground]] = low.z, low.z[ground]
    open_cells = dilate(known, _BRINK_CELLS) - erode(known, _BRINK_CELLS) > _CLIFF_DROP
    open_cells &= dilate(floor - erode(known, 2) > _CLIFF_DROP, _BRINK_CELLS)
    for _ in range(_BRINK_CELLS if open_cells.any() else 0):
        highest = dilate(known, 1)
        joins = open_cells & (np.abs(floor - highest) < _BRINK_STEP)
        known = np.where(joins, floor, known)
    return np.asarray(~np.isnan(known.ravel()[cells]))


def _in_pits(low: Points, bounds: Bounds) -> Array:
    """Which cells' lowest returns lie in a narrow hole in an even floor, as multipath echoes do.

    Around a true ground return under trees, the next lowest cells scatter through the crowns.
    """
    grid = padded(Grid.covering(bounds, _PASSES[-1]), _PIT_REACH)
    floor = lowest_values(grid, low.x, low.y, low.z)
    cells = cell_numbers(grid, low.x, low.y)
    rows = np.flatnonzero(erode(dilate(floor, 1), 1).ravel()[cells] - low.z > _PIT_DEPTH[0])
    span = np.arange(-_PIT_REACH, _PIT_REACH + 1)
    steps = (span[:, None] * grid.columns + span).ravel()
    around = np.sort(floor.ravel()[cells[rows, None] + steps])
    level = around[:, _PIT_CELLS]
    depth = level - low.z[rows]
    even = around[:, _PIT_CELLS + _FLOOR_CELLS - 1] - level < _FLOOR_SPREAD * depth
    in_pit = np.zeros(len(low), bool)
    in_pit[rows] = even & (depth > _PIT_DEPTH[0]) & (depth < _PIT_DEPTH[1])
    return in_pit


def _seeds(points: Points, bounds: Bounds) -> Array:
    """The lowest returns of large cells, unless a cell at the survey's edge holds only crowns."""
    grid = Grid.covering(bounds, _SEED_CELL / 4)
    floor = lowest_values(grid, points.x, points.y, points.z)
    opened = Raster(grid, dilate(np.where(np.isnan(floor), floor, erode(floor, 2)), 2))
    seeds = _lowest(points, bounds, _SEED_CELL)
    return seeds[points.z[seeds] - opened.at(points.x[seeds], points.y[seeds]) < _SEED_RISE]


def _lowest(points: Points, bounds: Bounds, cell: float) -> Array:
    rows = lowest_rows(Grid.covering(bounds, cell), points.x, points.y, points.z)
    return rows[rows >= 0]


def _above_tin(points: Points, ground: Array, rows: Array, bounds: Bounds, cell: float) -> Array:
    """The distance of each of `rows` from the terrain, square to its slope."""
    grid = padded(Grid.covering(bounds, cell), 3)
    x, y = points.x[rows], points.y[rows]
    terrain = build_terrain(
        points, ground, grid, dilate(occupied(grid, cell_numbers(grid, x, y)), 2)
    )
    level = interpolate(terrain, x, y)
    east = (interpolate(terrain, x + cell / 2, y) - interpolate(terrain, x - cell / 2, y)) / cell
    north = (interpolate(terrain, x, y + cell / 2) - interpolate(terrain, x, y - cell / 2)) / cell
    return (points.z[rows] - level) / np.sqrt(1 + east**2 + north**2)
