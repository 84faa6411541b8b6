"""The compiled loops that move points and outlines about."""

import numpy as np
from numba import njit

from treespecies_app.core.arrays import Array


def read_only(values: Array) -> Array:
    """As when mapped from a file, so that a kernel compiles once for both."""
    view = values.view()
    view.flags.writeable = False
    return view


@njit(nogil=True, cache=True)
def number_bins(x: Array, y: Array, size: float, corner: Array, columns: int, out: Array) -> None:
    """Number each point's bin row by row from `corner`, the first column and row.

    Half a millimetre is added so that a point on an edge falls in one bin, however it was rounded.
    """
    for i in range(len(x)):
        column = np.int64(np.floor((x[i] + 0.0005) / size)) - corner[0]
        out[i] = (np.int64(np.floor((y[i] + 0.0005) / size)) - corner[1]) * columns + column


@njit(nogil=True, cache=True)
def pick_distinct(
    x: Array, y: Array, z: Array, echo: Array, runs: Array, box: Array, table: Array, out: Array
) -> tuple[int, int]:
    """Write to `out` the rows inside `box`, less repeats. Returns the number of each.

    Points are told apart by a 64-bit hash of their millimetres and return number. Each bin has a
    small part of `table`, which stays in the CPU's cache. `runs` has, for each bin, its first and
    end row, the start of its part, and that part's size: a power of two. The part at 0 is reused.
    """
    kept = repeats = 0
    for run in range(len(runs)):
        seen, mask = table[runs[run, 2] :], runs[run, 3] - 1
        if runs[run, 2] == 0:
            seen[: mask + 1] = 0
        for i in range(runs[run, 0], runs[run, 1]):
            if not (box[0] <= x[i] < box[2] and box[1] <= y[i] < box[3]):
                continue
            code = _mixed(_mixed(_mixed(int(echo[i]), x[i]), y[i]), np.float64(z[i])) | 1
            slot = (code >> 8) & mask
            while seen[slot] != 0 and seen[slot] != code:
                slot = (slot + 1) & mask
            if seen[slot] == code:
                repeats += 1
            else:
                seen[slot] = code
                out[kept] = i
                kept += 1
    return kept, repeats


@njit(nogil=True, cache=True)
def _mixed(code: int, metres: float) -> int:
    code = (code * 0x2545F4914F6CDD1D + round(metres * 1000)) * 0x5851F42D4C957F2D
    return code ^ ((code >> 32) & 0xFFFFFFFF)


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
