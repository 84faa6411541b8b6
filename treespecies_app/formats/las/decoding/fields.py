"""How LAZ predicts the fields that old and new point formats share."""

import numpy as np
from numpy import int32, int64, uint64

from treespecies_app.core.arrays import Array
from treespecies_app.formats.las.decoding.arithmetic import (
    CORRECTION,
    MODEL,
    Record,
    called,
    correction,
    inlined,
    raw_bits,
    seldom_correction,
    symbol,
)

# Five recent steps along an axis, in order of size. A new one replaces the highest or the lowest.
STEPS = np.dtype([("sorted", "i4", 5), ("drop_lowest", "i4")])

# Times are predicted as the integers that their bits spell, in four interleaved sequences.
_SEQUENCE = np.dtype([("time", "i8"), ("step", "i4"), ("misses", "i4")])
CLOCK = np.dtype([("sequences", _SEQUENCE, 4), ("current", "u8"), ("newest", "u8")])
TIME_MODELS = np.dtype([("start", MODEL), ("multiple", MODEL), ("correction", CORRECTION)])
_MOST_STEPS, _MOST_STEPS_BACK, _MULTIPLES = 500, 10, 511

COLOUR_MODELS = np.dtype([("changes", MODEL), ("bytes", MODEL, 6)])

_PACKET = np.dtype([("index", "u1"), ("offset", "i8"), ("size", "u4"), ("ray", "i4", 4)])
WAVE_OFFSETS = np.dtype([("kind", "i4"), ("step", "i4")])
WAVE_MODELS = np.dtype([("index", MODEL), ("kind", MODEL, 4), ("corrections", CORRECTION, 4)])
_PACKET_BYTES = _PACKET.itemsize


@inlined
def move(
    coder: Record, data: Array, of_x: Record, of_y: Record, point: Record, steps: Array, single: int
) -> int:
    """Step east and north by the medians of `steps`, corrected. Returns the context for z.

    How far off one axis was tells how far off the next will be.
    """
    point.x += _step(steps[0], correction(coder, data, of_x, single, 32))
    bits = coder.correction_bits
    point.y += _step(steps[1], correction(coder, data, of_y, single + min(bits & ~1, 20), 32))
    return single + min((bits + coder.correction_bits) >> 1 & ~1, 18)


@inlined
def _step(steps: Record, error: int) -> int32:
    known, median = steps.sorted, steps.sorted[2]
    step, first = int32(median + error), uint64(steps.drop_lowest)
    a, b, c, d = known[first], known[first + 1], known[first + 2], known[first + 3]
    known[0], known[1], known[2] = min(a, step), max(a, min(b, step)), max(b, min(c, step))
    known[3], known[4] = max(c, min(d, step)), max(d, step)
    steps.drop_lowest = step >= median + steps.drop_lowest
    return step


@inlined
def gps_time(coder: Record, data: Array, models: Record, clock: Record, may_stay: int) -> int:
    """With `may_stay`, one more symbol says that the time is as before."""
    for _ in range(len(clock.sequences)):
        sequence = clock.sequences[clock.current]
        if sequence.step:
            code = symbol(coder, data, models.multiple, _MULTIPLES + 4 + may_stay)
            if code < _MULTIPLES:
                _advance(coder, data, models, sequence, code)
                break
            jump = code - _MULTIPLES - may_stay
        else:
            code = symbol(coder, data, models.start, 5 + may_stay) - may_stay
            if code == 0:
                sequence.step = seldom_correction(coder, data, models.correction, 0, 32)
                sequence.time += sequence.step
                break
            jump = code - 1
        if jump == 0:
            _start_sequence(coder, data, models, clock)
        if jump <= 0:
            break
        clock.current = (clock.current + uint64(jump)) & uint64(3)
    return clock.sequences[clock.current].time


@inlined
def _advance(coder: Record, data: Array, models: Record, sequence: Record, code: int) -> None:
    """By a multiple of the usual step. The fourth that is far off becomes the usual one."""
    multiple = code if code <= _MOST_STEPS else _MOST_STEPS - code
    if multiple > 0:
        context = 1 + (multiple > 1) + (multiple >= 10) + (multiple == _MOST_STEPS)
    else:
        context = 5 + (multiple == -_MOST_STEPS_BACK) if multiple else 7
    step = int32(multiple * sequence.step + correction(coder, data, models.correction, context, 32))
    sequence.time += step
    if multiple == 1:
        sequence.misses = 0
    elif multiple in (0, _MOST_STEPS, -_MOST_STEPS_BACK):
        sequence.misses += 1
        if sequence.misses == 4:
            sequence.step, sequence.misses = step, 0


@called
def _start_sequence(coder: Record, data: Array, models: Record, clock: Record) -> None:
    high = clock.sequences[clock.current].time >> 32
    high += seldom_correction(coder, data, models.correction, 8, 32)
    clock.current = clock.newest = (clock.newest + uint64(1)) & uint64(3)
    sequence = clock.sequences[clock.current]
    sequence.time, sequence.step, sequence.misses = high << 32 | raw_bits(coder, data, 32), 0, 0


@called
def colour(coder: Record, data: Array, models: Record, last: Array) -> None:
    """Update the six bytes of `last`. Green is expected to change as red, and blue as both."""
    changes = symbol(coder, data, models.changes, 128)
    red = -int64(last[0]), -int64(last[1])
    for byte in range(2):
        if changes >> byte & 1:
            last[byte] += symbol(coder, data, models.bytes[byte], 256)
    for byte in range(2):
        expected = red[byte] + last[byte]
        for at in (byte + 2, byte + 4):
            before = int64(last[at])
            if not changes & 64:  # grey
                last[at] = last[byte]
            elif changes >> at & 1:
                error = symbol(coder, data, models.bytes[at], 256)
                last[at] = min(max(before + expected, 0), 255) + error
            both = expected + last[at] - before
            expected = (both + (both < 0)) >> 1


@called
def coded_byte(coder: Record, data: Array, model: Record) -> int64:
    return symbol(coder, data, model, 256)


@called
def wave_packet(coder: Record, data: Array, models: Record, offsets: Record, last: Array) -> None:
    """Update the packet at the start of `last`."""
    packet = last[:_PACKET_BYTES].view(_PACKET)[0]
    of_offset, of_size, of_location, of_direction = models.corrections
    packet.index = coded_byte(coder, data, models.index)
    offsets.kind = symbol(coder, data, models.kind[offsets.kind], 4)
    if offsets.kind == 1:
        packet.offset += packet.size
    elif offsets.kind == 2:
        offsets.step += seldom_correction(coder, data, of_offset, 0, 32)
        packet.offset += offsets.step
    elif offsets.kind == 3:
        low = raw_bits(coder, data, 32)
        packet.offset = raw_bits(coder, data, 32) << 32 | low
    packet.size += seldom_correction(coder, data, of_size, 0, 32)
    packet.ray[0] += seldom_correction(coder, data, of_location, 0, 32)
    for axis in range(3):
        packet.ray[1 + axis] += seldom_correction(coder, data, of_direction, axis, 32)
