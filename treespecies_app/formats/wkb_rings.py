"""The rings of polygons, straight from their WKB, without making an object of each."""

import numpy as np
from numba import njit

from treespecies_app.core.arrays import Array

_MULTIPOLYGON = 6
_HEAD = 9  # bytes: byte order, type, and the number of rings or polygons


@njit(nogil=True, cache=True, boundscheck=True)
def rings_of(wkb: Array, offsets: Array) -> tuple[Array, Array, Array]:
    """Vertices, each ring's first vertex and each shape's first ring. Outer rings run clockwise."""
    xy, used = np.empty((len(wkb) // 16, 2)), 0
    ring_starts, first_rings = [0], [0]
    for at in offsets[:-1]:
        polygons = 1
        if wkb[at + 1] == _MULTIPOLYGON:
            polygons, at = _count_before(wkb, at + _HEAD), at + _HEAD
        for _ in range(polygons):
            at += _HEAD
            for number in range(_count_before(wkb, at)):
                size = _count_before(wkb, at + 4)
                ring = wkb[at + 4 : at + 4 + 16 * size].view(np.float64).reshape(size, 2)
                step = 1 if _is_clockwise(ring) == (number == 0) else -1
                for x, y in ring[::step]:
                    xy[used, 0], xy[used, 1], used = x, y, used + 1
                ring_starts.append(used)
                at += 4 + 16 * size
        first_rings.append(len(ring_starts) - 1)
    return xy[:used], np.array(ring_starts), np.array(first_rings)


@njit(nogil=True, cache=True, boundscheck=True)
def _count_before(wkb: Array, end: int) -> int:
    return wkb[end - 4 : end].view(np.int32)[0]


@njit(nogil=True, cache=True)
def _is_clockwise(ring: Array) -> bool:
    area = 0.0
    for i in range(1, len(ring) - 1):
        area += (ring[i, 0] - ring[0, 0]) * (ring[i - 1, 1] - ring[i + 1, 1])
    return area > 0
