"""Counting sorts: rows by group, and a crown's returns by height."""

import numpy as np
from numba import njit

from treespecies_app.core.arrays import Array
from treespecies_app.core.points import CrownPoints, Points


def group_rows(group: Array, groups: int) -> tuple[Array, Array]:
    """Row numbers in order of their group, and each group's offsets. Group -1 is left out."""
    return _group_rows(np.asarray(group, np.int32), groups)


def crown_points(points: Points, height: Array, rows: Array, offsets: Array) -> CrownPoints:
    """Sort each group of `rows` from low to high, in one order whatever the order of the cloud."""
    returns = (points.x, points.y, points.intensity, points.return_number, points.return_count)
    rows = _sort_groups(np.asarray(rows, np.int32), offsets, height, *returns)
    return CrownPoints(points.take(rows), height.take(rows), offsets)


@njit(nogil=True, cache=True)
def _group_rows(group: Array, groups: int) -> tuple[Array, Array]:
    # Group -1 is sorted like any other and then cut off: a test for it would be mispredicted.
    offsets = np.zeros(groups + 3, np.int64)
    for g in group:
        offsets[g + 3] += 1
    for g in range(groups + 2):
        offsets[g + 1] += offsets[g]
    rows = np.empty(len(group), np.int32)
    for row, g in enumerate(group):
        rows[offsets[g + 2]] = row
        offsets[g + 2] += 1
    left_out = offsets[1]
    for g in range(len(offsets)):
        offsets[g] -= left_out
    return rows[left_out:], offsets[1:-1]


@njit(nogil=True, cache=True)
def _sort_groups(
    rows: Array,
    offsets: Array,
    height: Array,
    x: Array,
    y: Array,
    intensity: Array,
    number: Array,
    count: Array,
) -> Array:
    ordered = np.empty_like(rows)
    for group in range(len(offsets) - 1):
        members = rows[offsets[group] : offsets[group + 1]]
        out = ordered[offsets[group] : offsets[group + 1]]
        heights, crowding = _sort_roughly(members, height, out)
        # Shell sort, whose wide gaps are only needed where many returns have one height.
        gap = crowding // 16 * 2 + 1
        while gap:
            for i in range(gap, len(out)):
                a, h, j = out[i], heights[i], i
                while j >= gap and heights[j - gap] >= h:
                    b = out[j - gap]
                    if heights[j - gap] == h and (
                        (x[b], y[b], intensity[b], number[b], count[b])
                        <= (x[a], y[a], intensity[a], number[a], count[a])
                    ):
                        break
                    out[j], heights[j] = b, heights[j - gap]
                    j -= gap
                out[j], heights[j] = a, h
            gap = 0 if gap == 1 else gap // 6 * 2 + 1
    return ordered


@njit(nogil=True, cache=True)
def _sort_roughly(members: Array, height: Array, out: Array) -> tuple[Array, int]:
    """Deal rows into `out` by thin layers. Returns their heights, and the fullest layer's count."""
    size = len(members)
    unsorted, heights = np.empty(size, np.float32), np.empty(size, np.float32)
    low, high = np.inf, -np.inf
    for i in range(size):
        unsorted[i] = height[members[i]]
        low, high = min(low, unsorted[i]), max(high, unsorted[i])
    scale = 2 * size / (high - low + 1e-3)
    starts = np.zeros(2 * size + 2, np.int32)
    for h in unsorted:
        starts[int((h - low) * scale) + 1] += 1
    crowding = 0
    for layer in range(1, len(starts)):
        crowding = max(crowding, starts[layer])
        starts[layer] += starts[layer - 1]
    for i in range(size):
        layer = int((unsorted[i] - low) * scale)
        out[starts[layer]], heights[starts[layer]] = members[i], unsorted[i]
        starts[layer] += 1
    return heights, crowding
