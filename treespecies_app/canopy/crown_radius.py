"""How wide each tree is, read from the canopy around its top."""

import math

import numpy as np
from numba import njit

from treespecies_app.core.arrays import Array

_RAYS = 12
_TURNS = [2 * math.pi * (ray + 0.01) / _RAYS for ray in range(_RAYS)]
_DIRECTIONS = np.array([(math.sin(turn), math.cos(turn)) for turn in _TURNS])
_VALLEY, _VALLEY_PER_HEIGHT = 0.8, 0.02  # m by which the canopy rises again beyond a crown's edge
# Radius over height, from a spire to a dome; saplings count as 5 m taller.
_BREADTHS, _SAPLING = (0.15, 0.35), 5.0


def by_breadth(radius: Array, height: Array, cell: float, factors: tuple[float, float]) -> Array:
    """`radius` times the first factor for spires and the second for domes, whose lobes cut rays."""
    return np.asarray(radius * np.interp(radius * cell / (height + _SAPLING), _BREADTHS, factors))


@njit(nogil=True, cache=True)
def crown_radii(canopy: Array, tops: Array, edge: float, farthest: float) -> Array:
    """In cells: the median run of rays from each top, until they drop off or cross a valley."""
    rows, columns = canopy.shape
    radii, lengths = np.empty(len(tops)), np.empty(_RAYS)
    for i, top in enumerate(tops):
        row, column = divmod(top, columns)
        height = canopy[row, column]
        valley = _VALLEY + _VALLEY_PER_HEIGHT * height
        for ray in range(_RAYS):
            down, right = _DIRECTIONS[ray, 0], _DIRECTIONS[ray, 1]
            lowest, length = height, 0
            for step in range(1, int(farthest) + 1):
                r, c = row + round(step * down), column + round(step * right)
                value = canopy[r, c] if 0 <= r < rows and 0 <= c < columns else np.nan
                if not value >= edge * height:
                    length = step - 1
                    break
                if value > lowest + valley:
                    break
                if value <= lowest:
                    lowest, length = value, step
            at = ray
            while at and lengths[at - 1] > length:
                lengths[at], at = lengths[at - 1], at - 1
            lengths[at] = length
        radii[i] = lengths[_RAYS // 2] + 0.5
    return radii
