"""Takes the steps of the cells out of traced rings."""

import numpy as np
from numba import njit

from treespecies_app.core.arrays import Array

FINER = 4


@njit(nogil=True, cache=True)
def rounded(corners: Array, starts: Array) -> tuple[Array, Array]:
    """Each place on a ring averaged 1:2:1 with its neighbours, in units `FINER` times smaller.

    A border of two crowns moves alike for both, and no cell's centre changes sides.
    """
    out, count = np.empty((3 * starts[-1], 2), np.int32), 0
    new_starts = np.zeros_like(starts)
    for crown in range(len(starts) - 1):
        ring = corners[starts[crown] : starts[crown + 1]]
        for k in range(len(ring)):
            x, y = ring[k]
            after = ring[(k + 1) % len(ring)]
            back_x, back_y, _ = _step(ring[k - 1, 0] - x, ring[k - 1, 1] - y)
            on_x, on_y, steps = _step(after[0] - x, after[1] - y)
            out[count] = FINER * x + back_x + on_x, FINER * y + back_y + on_y
            count += 1
            for along in range(1, steps, max(steps - 2, 1)):
                out[count] = FINER * (x + along * on_x), FINER * (y + along * on_y)
                count += 1
        new_starts[crown + 1] = count
    return out[:count], new_starts


@njit(nogil=True, cache=True)
def _step(x: int, y: int) -> tuple[int, int, int]:
    """From the middle of one cell edge to the next, and how many of those make (x, y)."""
    steps = abs(x) if abs(x) == abs(y) else (abs(x) + abs(y)) // 2 if x * y == 0 else 0
    return (x // steps, y // steps, steps) if steps else (0, 0, 0)
