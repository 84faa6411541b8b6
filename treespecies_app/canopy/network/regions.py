"""Making each crown of a label raster one smooth piece without holes, and finding its top."""

import numpy as np
from numba import njit

from treespecies_app.core.arrays import Array


def are_summits(heights: Array, cells: Array) -> Array:
    """Whether no neighbour is higher. Level ones, as in a refined raster, widen the search."""
    rows, columns = np.divmod(cells[:, None], heights.shape[1])
    down, right = np.indices((5, 5)).reshape(2, -1) - 2
    near = np.ravel_multi_index((rows + down, columns + right), heights.shape, mode="clip")
    rise, ring = heights.ravel()[near] - heights[rows, columns], np.maximum(abs(down), abs(right))
    level = (rise[:, ring == 1] == 0).any(axis=1, keepdims=True)
    return ~((rise > 0) & (ring <= 1 + level)).any(axis=1)


@njit(nogil=True, cache=True)
def smooth_labels(labels: Array, known: Array) -> Array:
    """A cell joins the crown that holds five of its neighbours; a spur with one or none goes."""
    smoothed = labels.copy()
    for row in range(1, labels.shape[0] - 1):
        for column in range(1, labels.shape[1] - 1):
            own = labels[row, column]
            north, south = labels[row - 1, column], labels[row + 1, column]
            west, east = labels[row, column - 1], labels[row, column + 1]
            if (north == own) + (south == own) + (west == own) + (east == own) > 2:
                continue
            for other in (north, south, west):
                if other == own:
                    continue
                count = 0
                for k in range(9):
                    count += labels[row + k // 3 - 1, column + k % 3 - 1] == other
                if count >= (5 if other >= 0 else 7) and known[row, column]:
                    smoothed[row, column] = other
    return smoothed


@njit(nogil=True, cache=True)
def whole_regions(
    labels: Array, count: int, heights: Array, by_height: bool
) -> tuple[Array, Array, Array]:
    """Each crown's largest piece with all that it encloses; its number of cells; its top's cell."""
    rows, columns = labels.shape
    extent = np.empty((count, 4), np.int64)
    extent[:, :2], extent[:, 2:] = max(rows, columns), -1
    for row in range(rows):
        for column in range(columns):
            crown = labels[row, column]
            if crown >= 0:
                extent[crown, 0], extent[crown, 2] = min(extent[crown, 0], row), row
                extent[crown, 1] = min(extent[crown, 1], column)
                extent[crown, 3] = max(extent[crown, 3], column)
    whole = np.full(labels.shape, -1, np.int32)
    cells, tops = np.zeros(count, np.int64), np.zeros(count, np.int64)
    # Large crowns come first, and take in any that they enclose.
    for crown in np.argsort(extent[:, 0] + extent[:, 1] - extent[:, 2] - extent[:, 3]):
        top, left, bottom, right = extent[crown]
        if bottom < 0:
            continue
        own = np.zeros((bottom - top + 3, right - left + 3), np.int32)
        for row in range(top, bottom + 1):
            for column in range(left, right + 1):
                free = whole[row, column] < 0
                own[row - top + 1, column - left + 1] = free and labels[row, column] == crown
        _make_whole(own.ravel(), own.shape[1])
        best = -np.inf
        for row in range(top, bottom + 1):
            for column in range(left, right + 1):
                if own[row - top + 1, column - left + 1] < 0:
                    continue
                whole[row, column] = crown
                cells[crown] += 1
                rank = -1e-3 * ((2 * row - top - bottom) ** 2 + (2 * column - left - right) ** 2)
                if by_height:
                    rank = 1e-3 * rank + heights[row, column]
                    # A summit beats the higher flank of a neighbour.
                    if 1.15 * rank > best and _is_summit(heights, row, column):
                        rank *= 1.15
                if rank > best:
                    best, tops[crown] = rank, row * columns + column
    return whole, cells, tops


@njit(nogil=True, cache=True)
def _make_whole(mask: Array, columns: int) -> None:
    """From ones inside an empty border, to -1 wherever is outside their largest piece."""
    stack = np.empty(len(mask), np.int64)
    largest, most = 0, 0
    for cell in range(len(mask)):
        if mask[cell] == 1:
            size = _flood(mask, columns, cell, 1, cell + 2, stack)
            if size > most:
                largest, most = cell + 2, size
    for cell in range(len(mask)):
        mask[cell] = most > 0 and mask[cell] == largest
    _flood(mask, columns, np.int64(0), 0, -1, stack)


@njit(nogil=True, cache=True, inline="always")
def _flood(mask: Array, columns: int, start: int, old: int, new: int, stack: Array) -> int:
    mask[start], stack[0], done, size = new, start, 0, 1
    while done < size:
        at, done = stack[done], done + 1
        for cell in (at - columns, at - 1, at + 1, at + columns):
            if 0 <= cell < len(mask) and mask[cell] == old:
                mask[cell], stack[size], size = new, cell, size + 1
    return size


@njit(nogil=True, cache=True, inline="always")
def _is_summit(heights: Array, row: int, column: int) -> bool:
    summit = True
    for r in range(max(row - 1, 0), min(row + 2, heights.shape[0])):
        for c in range(max(column - 1, 0), min(column + 2, heights.shape[1])):
            summit &= not heights[r, c] > heights[row, column]
    return summit
