"""Polygons around groups of cells: traced, or their convex hulls.

Corners lie at the middles of cell edges, counted in half cells east and north of the grid's
north-west corner. Such a ring never touches itself, so every polygon is valid.
"""

import numpy as np
from numba import njit

from treespecies_app.canopy.predicates import turn
from treespecies_app.canopy.rounding import FINER, rounded
from treespecies_app.core.arrays import Array, offsets_of
from treespecies_app.core.crowns import Outlines
from treespecies_app.core.grid import Grid

# Little-endian, a polygon, one ring; the number of corners follows.
_HEADER = np.array([1, 3, 0, 0, 0, 1, 0, 0, 0], np.uint8)


def outline_cells(
    cells: Array, offsets: Array, grid: Grid, hull: bool, smooth: bool = False
) -> tuple[Outlines, Array]:
    """A polygon and its area for each group of rising cell numbers. No group may be empty."""
    corners, starts = _rings(np.asarray(cells, np.int32), offsets, grid.columns, hull)
    parts = 2
    if smooth:
        (corners, starts), parts = rounded(corners, starts), 2 * FINER
    return ring_polygons(
        corners, starts, parts * grid.west_index, parts * grid.north_index, grid.cell / parts
    )


@njit(nogil=True, cache=True)
def _rings(cells: Array, offsets: Array, columns: int, hull: bool) -> tuple[Array, Array]:
    corners = np.empty((4 * len(cells) + 4 * len(offsets), 2), np.int32)
    starts = np.zeros(len(offsets), np.int64)
    for crown in range(len(offsets) - 1):
        mask, top, left = _mask(cells[offsets[crown] : offsets[crown + 1]], columns)
        ring = corners[starts[crown] :]
        # A crown in several pieces has no single outline, and gets its hull.
        count = 0 if hull else _trace(mask, ring)
        if not count:
            count = _hull(mask, ring)
        for k in range(count):
            ring[k, 0] += 2 * left
            ring[k, 1] -= 2 * top
        starts[crown + 1] = starts[crown] + count
    return corners, starts


@njit(nogil=True, cache=True)
def _mask(cells: Array, columns: int) -> tuple[Array, int, int]:
    """The cells with an empty border, and the row and column at which that mask starts."""
    top, left, right = cells[0] // columns - 1, columns, 0
    for cell in cells:
        column = int(np.uint32(cell) % np.uint32(columns))
        left, right = min(left, column - 1), max(right, column + 1)
    mask = np.zeros((cells[-1] // columns + 2 - top, right + 1 - left), np.bool_)
    for cell in cells:
        row = int(np.uint32(cell) // np.uint32(columns))
        mask[row - top, cell - row * columns - left] = True
    return mask, top, left


@njit(nogil=True, cache=True)
def _trace(mask: Array, ring: Array) -> int:
    """Walk anticlockwise round the first piece. Returns 0 if that misses much of the crown."""
    first = 1
    while not mask[1, first]:
        first += 1
    row, column, down, right = 1, first, -1, 0  # a cell, and the way out of it
    count = last_x = last_y = area = 0
    while True:
        x, y = 2 * column + 1 + right, -(2 * row + 1 + down)
        if mask[row - right + down, column + down + right]:
            row, column, down, right = row - right + down, column + down + right, right, -down
        elif mask[row - right, column + down]:
            row, column = row - right, column + down
        else:
            down, right = -right, down
        step_x, step_y = 2 * column + 1 + right - x, -(2 * row + 1 + down) - y
        area += x * step_y - y * step_x
        if step_x != last_x or step_y != last_y:
            ring[count, 0], ring[count, 1] = x, y
            count, last_x, last_y = count + 1, step_x, step_y
        if row == 1 and column == first and down == -1:
            break
    cells = 0
    for inside in mask.ravel():
        cells += inside
    return count if area + 4 >= 8 * cells else 0


@njit(nogil=True, cache=True)
def _hull(mask: Array, ring: Array) -> int:
    """Andrew's monotone chain: down the western ends of the rows, then up the eastern ones."""
    rows, columns = mask.shape
    count = 0
    for side in (-1, 1):
        floor = count + 1
        for k in range(1, rows - 1):
            row, column = (k, 0) if side < 0 else (rows - 1 - k, columns - 1)
            while 0 <= column < columns and not mask[row, column]:
                column -= side
            if not 0 <= column < columns:
                continue
            for along in (-1, 0, 1):
                x, y = 2 * column + 1 + side * (along == 0), -(2 * row + 1) + side * along
                if count and x == ring[count - 1, 0] and y == ring[count - 1, 1]:
                    floor -= count < floor
                    continue
                while count > floor:
                    ax, ay = np.int64(ring[count - 2, 0]), np.int64(ring[count - 2, 1])
                    bx, by = np.int64(ring[count - 1, 0]), np.int64(ring[count - 1, 1])
                    if turn(ax, ay, bx, by, x, y) > 0:
                        break
                    count -= 1
                ring[count, 0], ring[count, 1] = x, y
                count += 1
    return count - (ring[count - 1, 0] == ring[0, 0] and ring[count - 1, 1] == ring[0, 1])


def ring_polygons(
    corners: Array, starts: Array, east: int, north: int, unit: float
) -> tuple[Outlines, Array]:
    """Polygons and areas of open, anticlockwise rings at (`corners` + (east, north)) x `unit`."""
    offsets = offsets_of(len(_HEADER) + 4 + 16 * (np.diff(starts) + 1))
    wkb, boxes, areas = _write(corners, starts, offsets, east, north, float(unit))
    return Outlines(wkb, offsets, boxes), areas


@njit(nogil=True, cache=True)
def _write(
    corners: Array, starts: Array, offsets: Array, east: int, north: int, unit: float
) -> tuple[Array, Array, Array]:
    wkb = np.empty(offsets[-1], np.uint8)
    boxes, areas = np.empty((len(starts) - 1, 4)), np.empty(len(starts) - 1, np.float32)
    place = np.empty(2)
    place_bytes = place.view(np.uint8)
    for i in range(len(areas)):
        ring, record = corners[starts[i] : starts[i + 1]], wkb[offsets[i] : offsets[i + 1]]
        for k in range(9):
            record[k] = _HEADER[k]
        for k in range(4):
            record[9 + k] = (len(ring) + 1) >> (8 * k) & 255
        boxes[i, 0], boxes[i, 1], boxes[i, 2], boxes[i, 3] = np.inf, np.inf, -np.inf, -np.inf
        twice_area = 0
        for k in range(len(ring) + 1):
            at = k if k < len(ring) else 0
            place[0], place[1] = (ring[at, 0] + east) * unit, (ring[at, 1] + north) * unit
            for byte in range(16):
                record[13 + 16 * k + byte] = place_bytes[byte]
            for axis in range(2):
                boxes[i, axis] = min(boxes[i, axis], place[axis])
                boxes[i, axis + 2] = max(boxes[i, axis + 2], place[axis])
            if k:
                twice_area += ring[k - 1, 0] * ring[at, 1] - ring[k - 1, 1] * ring[at, 0]
        areas[i] = twice_area * unit * unit / 2
    return wkb, boxes, areas
