"""From the network's maps to crowns: a box at each peak, then the cells that vote for it."""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit

from treespecies_app.canopy.network.maps import CELL, CrownMaps
from treespecies_app.canopy.network.peaks import find_peaks
from treespecies_app.canopy.network.regions import are_summits, smooth_labels, whole_regions
from treespecies_app.canopy.network.resampling import nearest
from treespecies_app.core.arrays import Array
from treespecies_app.core.grid import Grid, Raster

MAX_RADIUS = 16.0  # m from a crown's peak to a side of its box
THRESHOLD = 0.33  # of a peak
_SENSITIVITY = 1.4  # logits of the threshold for one unit
_RIM = 1.5  # squared radii of its oval, to which a crown reaches where cells vote for it
_PHOTO_RIM = 1.15  # that branch learnt from boxes alone, and would fill their corners
_LEAST_FILLED = 0.4  # of the canopy in its oval; a crown with less lies under its neighbours


@dataclass(frozen=True)
class FoundCrowns:
    """Crowns in the reading order of their peaks. Each is one piece without holes."""

    grid: Grid
    labels: Array  # int32; -1 means none
    x: Array  # the top, which is the centre of one of the crown's cells
    y: Array
    height: Array  # NaN without heights
    score: Array  # from 0 to 1

    def __len__(self) -> int:
        return len(self.x)


def decode(
    maps: CrownMaps,
    chm: Raster | None,
    sensitivity: float = 0.0,
    min_height: float = 2.0,
    max_radius: float = MAX_RADIUS,
) -> FoundCrowns:
    """Crowns on the grid of `chm`, and only where it has data; without it, on that of the maps."""
    odds = math.exp(_SENSITIVITY * sensitivity)
    threshold = 1 / (1 + odds * (1 / THRESHOLD - 1))
    peaks, boxes, score, seen = find_peaks(maps, threshold, chm is not None, max_radius / CELL)
    rims = np.where(seen, _PHOTO_RIM, _RIM)

    grid = chm.grid if chm else maps.grid
    heights = np.ascontiguousarray(chm.values if chm else np.zeros(grid.shape), np.float32)
    cover = maps.cover | maps.of_heights.cover if maps.of_heights else maps.cover
    open_cells = nearest(cover, maps.grid, grid, False)
    if chm:
        open_cells = open_cells & (heights >= min(min_height, 2.0) / 2)
    # Cell centres in the maps' cells from the origin, so that sums do not depend on the tile.
    ratio, corner = grid.cell / CELL, np.array([-maps.grid.north_index, maps.grid.west_index])
    down = (np.arange(grid.rows) - grid.north_index + 0.5) * ratio
    right = (np.arange(grid.columns) + grid.west_index + 0.5) * ratio
    boxes += (peaks + corner + 0.5)[:, [1, 0, 1, 0]]
    faint = score < threshold
    labels, room = _assign(boxes, rims, faint, down, right, corner, maps.sides, heights, open_cells)
    labels = smooth_labels(labels, ~np.isnan(heights)) if grid.cell <= CELL else labels
    labels, cells, tops = whole_regions(labels, len(boxes), heights, chm is not None)

    height = heights.ravel()[tops] if chm else np.full(len(tops), np.nan, np.float32)
    kept = (cells > _LEAST_FILLED * room) & ~(height < min_height)
    kept[faint] &= are_summits(heights, tops[faint])
    labels = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1).astype(np.int32)[labels]
    x, y = grid.centres_of(*np.divmod(tops[kept], grid.columns))
    return FoundCrowns(grid, labels, x, y, height[kept], score[kept])


@njit(nogil=True, cache=True)
def _assign(
    boxes: Array,
    rims: Array,
    faint: Array,
    down: Array,
    right: Array,
    corner: Array,
    sides: Array,
    heights: Array,
    open_cells: Array,
) -> tuple[Array, Array]:
    """Give each cell to the crown that it lies deepest in and that its own box points to.

    Faint crowns get only what the others leave. Also counts the open cells in each crown's oval.
    """
    room = np.zeros(len(boxes), np.int64)
    labels = np.full(heights.shape, -1, np.int32)
    best = np.full(heights.shape, np.inf, np.float32)
    for crown in range(len(boxes)):
        west, north, east, south = boxes[crown]
        x, y = (west + east) / 2, (north + south) / 2
        per_x, per_y = 2 / (east - west), 2 / (south - north)
        rows = range(np.searchsorted(down, north - 0.25), np.searchsorted(down, south + 0.25))
        columns = range(np.searchsorted(right, west - 0.25), np.searchsorted(right, east + 0.25))
        top = 0.0
        for row in rows:
            for column in columns:
                out = ((right[column] - x) * per_x) ** 2 + ((down[row] - y) * per_y) ** 2
                if out < 0.5 and heights[row, column] > top:
                    top = heights[row, column]
        ceiling = 1.1 * top + 1  # higher cells belong to a taller neighbour
        for row in rows:
            for column in columns:
                u, v = (right[column] - x) * per_x, (down[row] - y) * per_y
                out = u * u + v * v
                if not open_cells[row, column] or out > rims[crown]:
                    continue
                room[crown] += out < 1
                r, c = math.floor(down[row]) - corner[0], math.floor(right[column]) - corner[1]
                u += (sides[2, r, c] - sides[0, r, c]) / 2 * per_x
                v += (sides[3, r, c] - sides[1, r, c]) / 2 * per_y
                vote = u * u + v * v
                cost = np.float32(vote + 0.5 * out + 100 * faint[crown])
                near = out < 1 or vote < 0.5
                if near and cost < best[row, column] and heights[row, column] <= ceiling:
                    labels[row, column], best[row, column] = crown, cost
    return labels, room
