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
def number_bins(x: Array, y: Array, size: float, corner: Array, columns: int) -> Array:
    """Number each point's bin row by row from `corner`, the first column and row.

    Half a millimetre is added so that a point on an edge falls in one bin, however it was rounded.
    """
    numbers, (column_0, row_0) = np.empty(len(x), np.int64), corner
    for i in range(len(x)):
        column = np.int64(np.floor((x[i] + 0.0005) / size)) - column_0
        numbers[i] = (np.int64(np.floor((y[i] + 0.0005) / size)) - row_0) * columns + column
    return numbers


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
        first, end, start, size = runs[run]
        seen, mask = table[start:], size - 1
        if start == 0:
            seen[:size] = 0
        codes = _codes(x[first:end], y[first:end], z[first:end], echo[first:end], box)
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
                out[kept] = first + i
                kept += 1
    return kept, repeats


@njit(nogil=True, cache=True)
def _codes(x: Array, y: Array, z: Array, echo: Array, box: Array) -> Array:
    """0 outside `box`. In a loop without branches, the CPU hashes several points at once."""
    codes, (west, south, east, north) = np.empty(len(x), np.int64), box
    for i in range(len(x)):
        code = _mixed(_mixed(_mixed(int(echo[i]), x[i]), y[i]), np.float64(z[i])) | 1
        codes[i] = code * ((west <= x[i]) & (x[i] < east) & (south <= y[i]) & (y[i] < north))
    return codes


@njit(nogil=True, cache=True)
def _mixed(code: int, metres: float) -> int:
    code = (code * 0x2545F4914F6CDD1D + int(np.rint(metres * 1000))) * 0x5851F42D4C957F2D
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
