"""LAZ's adaptive arithmetic code: symbols, bits, and the corrections of predicted integers.

A coder's value stays below its length whatever the data are, so damage cannot lead a look-up
out of its table.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import njit
from numba.cpython.unsafe.numbers import leading_zeros
from numpy import int64, uint32, uint64

from treespecies_app.core.arrays import Array

Record = Any  # one element of a structured array, which kernels pass by reference

# No kernel makes an array, so references need not be counted. The inner functions get no way in
# from Python, which would take long to compile.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
kernel = njit(nogil=True, cache=True, **_OPTIONS)
called = njit(forceinline=False, no_cpython_wrapper=True, **_OPTIONS)
inlined = njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)

READ_AHEAD = 4  # bytes that must follow the data
_WHOLE = 2**15  # a model divides this among its symbols
_LAST_PLACE = _WHOLE + 64  # rounding puts a value up to here
_MOST_SYMBOLS, _MOST_GUESSES = 516, 512

CODER = np.dtype(
    [("value", "u4"), ("length", "u4"), ("at", "u8"), ("end", "u8"), ("correction_bits", "i8")]
)
MODEL = np.dtype(
    [
        ("left", "u2"),  # symbols until it is adapted
        ("cycle", "u2"),  # symbols between two adaptations; 0 before its first use
        ("total", "u2"),
        ("shift", "u2"),  # from a place to its guess
        ("starts", "u2", _MOST_SYMBOLS + 1),
        ("counts", "u2", _MOST_SYMBOLS),
        ("guesses", "u2", _MOST_GUESSES + 32),  # the lowest symbol that a place can have
    ]
)
# A correction's number of bits has a model for each context, and its value one for each number.
CORRECTION = np.dtype([("bits", MODEL, 22), ("value", MODEL, 32)])


def coders_of(data: Array, spans: Sequence[tuple[int, int]]) -> Array:
    """One for each start and end in `data`. That of an empty span has no length."""
    coders = np.zeros(len(spans), CODER)
    for number, (start, end) in enumerate(spans):
        if start < end:
            value = int.from_bytes(data[start : start + 4].tobytes(), "big")
            coders[number] = min(value, 2**32 - 2), 2**32 - 1, start + 4, end, 0
    return coders


@inlined
def symbol(coder: Record, data: Array, model: Record, symbols: int) -> int64:
    if not model.left:
        _adapt(model, int64(symbols))
    return _next_symbol(coder, data, model)


@inlined
def _next_symbol(coder: Record, data: Array, model: Record) -> int64:
    # Unsigned indexes spare the test for negative ones.
    unit, one = uint64(coder.length >> 15), uint64(1)
    place = coder.value // unit
    found = uint64(model.guesses[place >> model.shift])
    while model.starts[found + one] <= place:
        found += one
    low, high = model.starts[found] * unit, model.starts[found + one] * unit
    _narrow(coder, data, coder.value - low, min(high, coder.length) - low)
    model.counts[found] += 1
    model.left -= 1
    return int64(found)


@inlined
def _narrow(coder: Record, data: Array, value: uint64, length: uint64) -> None:
    """Take in as many bytes as the new length has room for, without a branch."""
    at, coming = min(coder.at, uint64(len(data) - READ_AHEAD)), uint64(0)
    for offset in range(READ_AHEAD):
        coming = coming << 8 | data[at + uint64(offset)]
    count = uint64(leading_zeros(uint32(length)) >> 3)
    coder.value = (value << 32 | coming) << count * 8 >> 32
    coder.length = length << count * 8
    coder.at += count


@called
def _adapt(model: Record, symbols: int) -> None:
    """Divide the range anew by the symbols' counts; often at first, then ever more seldom."""
    counts, total = model.counts[:symbols], int64(model.total + model.cycle)
    if not model.cycle:
        counts[:], total, model.shift = 1, int64(symbols), 10
        while _WHOLE >> model.shift < min(4 * symbols, _MOST_GUESSES):
            model.shift -= 1
    elif total > _WHOLE:
        total = int64(0)
        for each in range(symbols):
            counts[each] = (counts[each] + 1) >> 1
            total += counts[each]
    scale, below, first = 2**31 // total, 0, 0
    for each in range(symbols):
        model.starts[each] = scale * below >> 16
        below += counts[each]
        end = scale * below >> 16 if each < symbols - 1 else _LAST_PLACE + 1
        end = ((end - 1) >> model.shift) + 1
        # In blocks of one size, which is faster. The next symbol overwrites the surplus.
        for block in range(first, max(end, first + 1), 8):
            for guess in range(8):
                model.guesses[uint64(block + guess)] = each
        first = end
    model.starts[symbols], model.total = 2**16 - 1, total
    cycle = min(5 * model.cycle >> 2, 8 * (symbols + 6)) if model.cycle else (symbols + 6) >> 1
    model.left = model.cycle = cycle


@inlined
def _bit(coder: Record, data: Array, model: Record) -> int64:
    if not model.left:
        _adapt_bit(model)
    split = uint64(model.starts[1] * (coder.length >> 13))
    is_one = coder.value >= split
    low, high = (split, uint64(coder.length)) if is_one else (uint64(0), split)
    _narrow(coder, data, coder.value - low, high - low)
    model.counts[0] += not is_one
    model.left -= 1
    return int64(is_one)


@called
def _adapt_bit(model: Record) -> None:
    zeros, total = int64(model.counts[0]), int64(model.total + model.cycle)
    if not model.cycle:
        zeros, total = int64(1), int64(2)
    if total > 2**13:
        zeros = (zeros + 1) >> 1
        total = max((total + 1) >> 1, zeros + 1)
    model.counts[0], model.total, model.starts[1] = zeros, total, zeros * (2**31 // total) >> 18
    model.left = model.cycle = min(5 * model.cycle >> 2, 64) if model.cycle else 4


@inlined
def raw_bits(coder: Record, data: Array, count: int) -> int64:
    """Up to 32 bits that have no model."""
    if count <= 19:
        return _few_bits(coder, data, int64(count))
    low = _few_bits(coder, data, int64(16))
    return _few_bits(coder, data, count - 16) << 16 | low


@inlined
def _few_bits(coder: Record, data: Array, count: int) -> int64:
    unit = uint64(coder.length >> count)
    found = coder.value // unit
    _narrow(coder, data, coder.value - found * unit, unit)
    return int64(found)


@inlined
def correction(coder: Record, data: Array, models: Record, context: int, size: int) -> int:
    """What is to be added to a prediction of `size` bits; the sum wraps around."""
    bits = coder.correction_bits = symbol(coder, data, models.bits[uint64(context)], size + 1)
    if bits == 0:
        return _bit(coder, data, models.value[0])
    if bits == 32:
        return -(2**31)
    value = symbol(coder, data, models.value[uint64(bits)], 1 << min(bits, 8))
    if bits > 8:
        value = value << bits - 8 | raw_bits(coder, data, bits - 8)
    return value + 1 if value >> bits - 1 else value + 1 - (1 << bits)


@inlined
def seldom_correction(coder: Record, data: Array, models: Record, context: int, size: int) -> int:
    """The same through a call, which is slower to run and faster to compile."""
    return _called_correction(coder, data, models, int64(context), int64(size))


_called_correction = called(correction.py_func)
