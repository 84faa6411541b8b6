"""From the network's maps to crowns: a box at each peak, then the cells that vote for it."""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit

from treespecies_app.canopy.network.maps import CELL, Adaptation, CrownMaps
from treespecies_app.canopy.network.regions import are_summits, smooth_labels, whole_regions
from treespecies_app.canopy.network.resampling import nearest
from treespecies_app.core.arrays import Array
from treespecies_app.core.grid import Grid, Raster

MAX_RADIUS = 16.0  # m from a crown's peak to a side of its box
THRESHOLD = 0.33  # of a peak
_SENSITIVITY = 1.4  # logits of the threshold for one unit
# A fainter peak, down to this share, is a crown if it has a summit in canopy that is left over.
_FAINT = 0.5
_SAME_TREE = 0.35  # IoU of two boxes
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
    adaptation: Adaptation | None = None,
    max_radius: float = MAX_RADIUS,
) -> FoundCrowns:
    """Crowns on the grid of `chm`, and only where it has data; without it, on that of the maps."""
    adaptation = adaptation or Adaptation()
    odds = math.exp(_SENSITIVITY * (sensitivity + adaptation.sensitivity))
    threshold = 1 / (1 + odds * (1 / THRESHOLD - 1))
    lowest = threshold * _FAINT if chm else threshold
    peaks, boxes = _peaks(maps.centre, maps.sides, lowest, adaptation.size, max_radius / CELL)
    score = maps.centre[peaks[:, 0], peaks[:, 1]]
    seen = np.zeros(len(peaks), bool)
    if maps.photographed is not None:
        seen = maps.photographed[peaks[:, 0], peaks[:, 1]]
    # In a photograph, faint peaks are mostly false.
    distinct = _distinct(peaks, boxes, score) & ((score >= threshold) | ~seen)
    peaks, boxes, score = peaks[distinct], boxes[distinct], score[distinct]
    rims = np.where(seen[distinct], _PHOTO_RIM, _RIM)

    grid = chm.grid if chm else maps.grid
    heights = np.ascontiguousarray(chm.values if chm else np.zeros(grid.shape), np.float32)
    open_cells = nearest(maps.cover, maps.grid, grid, False)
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
def _peaks(
    centre: Array, sides: Array, threshold: float, size: float, farthest: float
) -> tuple[Array, Array]:
    """Local maxima, and around each the mean box of its nine cells, relative to the peak."""
    rows, columns = centre.shape
    peaks = np.empty(((rows // 2 + 1) * (columns // 2 + 1), 2), np.int64)
    boxes, count = np.empty((len(peaks), 4)), 0
    for row in range(rows):
        for column in range(columns):
            own = centre[row, column]
            if own < threshold:
                continue
            highest = True
            for r in range(max(row - 1, 0), min(row + 2, rows)):
                for c in range(max(column - 1, 0), min(column + 2, columns)):
                    earlier = r < row or (r == row and c < column)
                    highest &= centre[r, c] < own if earlier else centre[r, c] <= own
            if not highest:
                continue
            boxes[count], total = 0, 0.0
            for r in range(max(row - 1, 0), min(row + 2, rows)):
                for c in range(max(column - 1, 0), min(column + 2, columns)):
                    weight = centre[r, c] ** 2
                    for k in range(4 if weight > 0 else 0):
                        side = sides[k, r, c] * size * (1 if k > 1 else -1)
                        boxes[count, k] += weight * (side + (r - row if k % 2 else c - column))
                    total += weight
            for k in range(4):
                side = min(max(boxes[count, k] / total * (1 if k > 1 else -1), 0.5), farthest)
                boxes[count, k] = side if k > 1 else -side
            peaks[count, 0], peaks[count, 1], count = row, column, count + 1
    return peaks[:count], boxes[:count]


@njit(nogil=True, cache=True)
def _distinct(peaks: Array, boxes: Array, score: Array) -> Array:
    """Drop the weaker of two like boxes, whatever befalls the stronger, so effects stay local."""
    kept = np.ones(len(peaks), np.bool_)
    for i in range(len(peaks)):
        a = boxes[i]
        for j in range(i + 1, len(peaks)):
            down, right = peaks[j, 0] - peaks[i, 0], peaks[j, 1] - peaks[i, 1]
            if down > a[3] - a[1]:
                break
            if abs(right) > a[2] - a[0]:
                continue
            b = boxes[j]
            wide = max(min(a[2], b[2] + right) - max(a[0], b[0] + right), 0)
            common = wide * max(min(a[3], b[3] + down) - max(a[1], b[1] + down), 0)
            both = (a[2] - a[0]) * (a[3] - a[1]) + (b[2] - b[0]) * (b[3] - b[1])
            if common > _SAME_TREE * (both - common):
                kept[j if score[j] <= score[i] else i] = False
    return kept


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
