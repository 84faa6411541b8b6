"""The compiled loops that move points and outlines about."""

import numpy as np
from numba import njit

from treespecies_app.core.arrays import Array

BIN = 16.0  # m
_STEPS = 4000.0  # to a metre, so that a place in a bin fits two bytes and keeps its millimetres
_BIN_STEPS = BIN * _STEPS


def read_only(values: Array) -> Array:
    """As when mapped from a file, so that a kernel compiles once for both."""
    view = values.view()
    view.flags.writeable = False
    return view


@njit(nogil=True, cache=True)
def place_in_bins(x: Array, y: Array, corner: Array, columns: int) -> tuple[Array, Array, Array]:
    """Each point's bin, numbered row by row from `corner`, and its steps east and north in it."""
    numbers, (column_0, row_0) = np.empty(len(x), np.int64), corner
    east, north = np.empty(len(x), np.uint16), np.empty(len(x), np.uint16)
    for i in range(len(x)):
        u, v = np.rint(x[i] * _STEPS), np.rint(y[i] * _STEPS)
        column, row = np.floor(u / _BIN_STEPS), np.floor(v / _BIN_STEPS)
        numbers[i] = (np.int64(row) - row_0) * columns + np.int64(column) - column_0
        east[i], north[i] = u - column * _BIN_STEPS, v - row * _BIN_STEPS
    return numbers, east, north


@njit(nogil=True, cache=True)
def pick_distinct(
    points: tuple, runs: Array, box: Array, table: Array, rows: Array, x: Array, y: Array
) -> tuple[int, int]:
    """Write the `rows`, `x` and `y` of the points in `box`, less repeats. Returns how many of each.

    `points` has the steps east and north, z and the return number. Each bin has a small part of
    `table`, which stays in the CPU's cache. `runs` has, for each bin, its column and row, its first
    and end point, the start of its part, and that part's size: a power of two. The part at 0 is
    reused.
    """
    east, north, z, echo = points
    kept = repeats = 0
    for run in range(len(runs)):
        column, row, first, end, start, size = runs[run]
        seen, mask, own = table[start:], size - 1, slice(first, end)
        if start == 0:
            seen[:size] = 0
        xs, ys = _metres(column, east[own]), _metres(row, north[own])
        codes = _codes(east[own], north[own], z[own], echo[own], xs, ys, box)
        for i, code in enumerate(codes):
            if not code:
                continue
            slot = (code >> 8) & mask
            while seen[slot] != 0 and seen[slot] != code:
                slot = (slot + 1) & mask
            if seen[slot] == code:
                repeats += 1
            else:
                seen[slot] = code
                rows[kept], x[kept], y[kept] = first + i, xs[i], ys[i]
                kept += 1
    return kept, repeats


@njit(nogil=True, cache=True)
def _metres(bins: int, steps: Array) -> Array:
    metres = np.empty(len(steps))
    for i in range(len(steps)):
        metres[i] = (bins * _BIN_STEPS + steps[i]) / _STEPS
    return metres


@njit(nogil=True, cache=True)
def _codes(
    east: Array, north: Array, z: Array, echo: Array, x: Array, y: Array, box: Array
) -> Array:
    """One for each place and return number in a bin, scrambled; 0 outside `box`.

    In a loop without branches, the CPU works on several points at once.
    """
    codes, (left, bottom, right, top) = np.empty(len(x), np.int64), box
    for i in range(len(x)):
        level = np.int64(np.rint(np.float64(z[i]) * 1000)) * 16 + echo[i]
        code = ((level * 2**16 + east[i]) * 2**16 + north[i]) * 0x5851F42D4C957F2D
        inside = (left <= x[i]) & (x[i] < right) & (bottom <= y[i]) & (y[i] < top)
        codes[i] = (code ^ ((code >> 32) & 0xFFFFFFFF)) * inside
    return codes


@njit(nogil=True, cache=True)
def copy_records(data: Array, offsets: Array, order: Array, out: Array) -> None:
    """Lay the records `data[offsets[i]:offsets[i + 1]]` end to end in `out`, in the given order."""
    position = 0
    for record in order:
        source = data[offsets[record] : offsets[record + 1]]
        target = out[position : position + len(source)]
        for i in range(len(source)):
            target[i] = source[i]
        position += len(source)
