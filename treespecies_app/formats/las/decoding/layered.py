"""A chunk of point formats 6 to 10: a raw point, and a stream, or layer, for each field.

A field that is the same throughout the chunk has an empty layer. Each scanner channel has its own
models and predictions.
"""

from itertools import accumulate, pairwise

import numpy as np
from numpy import int64, uint64

from treespecies_app.core.arrays import Array
from treespecies_app.formats.las.decoding import fields
from treespecies_app.formats.las.decoding.arithmetic import (
    CORRECTION,
    MODEL,
    Record,
    called,
    coders_of,
    correction,
    inlined,
    kernel,
    seldom_correction,
    symbol,
)
from treespecies_app.formats.las.header import Layout

CHANNELS = 4
MODELS = np.dtype(
    [
        ("changes", MODEL, 8),
        *((name, MODEL) for name in ("channel", "return_step")),
        *((name, MODEL, 16) for name in ("return_number", "return_count")),
        *((name, MODEL, 64) for name in ("classes", "flags", "user_data")),
        *((name, CORRECTION) for name in ("x", "y", "z", "intensity", "scan_angle", "source")),
        ("time", fields.TIME_MODELS),
        *((name, fields.COLOUR_MODELS) for name in ("colour", "infrared")),
        ("wave", fields.WAVE_MODELS),
    ]
)
_POINT = np.dtype(
    [
        *((name, "i4") for name in "xyz"),
        ("intensity", "u2"),
        *((name, "u1") for name in ("returns", "flags", "classes", "user_data")),
        ("scan_angle", "i2"),
        ("source", "u2"),
        ("time", "i8"),
    ]
)
_POINT_BYTES, _FLAGS_AT = _POINT.itemsize, 15
_RECENT = np.dtype(
    [
        ("steps", fields.STEPS, (12, 2)),  # by the kind of return, and whether the time is new
        ("intensity", "u2", 8),  # by whether a return is the first and the last, and likewise
        ("z", "i4", 8),  # by the number of returns below
        ("clock", fields.CLOCK),
        ("wave", fields.WAVE_OFFSETS),
        *((name, "i8") for name in ("time_was_new", "is_started")),
    ]
)
# A digit for each return number, in a group for each number of returns.
_KINDS = """
    0123453445555555 1013333333333333 2124444444433333 3345444444444444
    4344544444444444 5344454444444444 3344445444444444 4344444544444444
    4344444454444444 5344444445444444 5344444444544444 5334444444455444
    5334444444455544 5334444444445554 5334444444444555 5334444444444455
"""
_KIND_OF_RETURN = np.array([*map(int, "".join(_KINDS.split()))], np.uint8)

_XY, _Z, _CLASS, _FLAGS, _INTENSITY, _ANGLE, _USER_DATA, _SOURCE, _TIME = range(9)
_COLOUR, _INFRARED, _WAVE, _EXTRA = range(9, 13)
_NEW_CHANNEL, _NEW_SOURCE, _NEW_TIME, _NEW_ANGLE, _NEW_COUNT = 64, 32, 16, 8, 4


def decode_chunk(
    data: Array, span: tuple[int, int], layout: Layout, models: Array, extra: Array, out: Array
) -> tuple[int, int]:
    """Fill `out`. Returns its number of rows, or 0 if the bytes in `span` run out, and their end.

    Extra bytes that have no model in `extra` stay those of the first point.
    """
    length, stored = out.shape[1], layout.layers(out.shape[1])
    sizes_at = span[0] + length + 4  # after the first point and the number of points
    start = sizes_at + 4 * sum(stored)
    if start > span[1]:
        return 0, span[0]
    sizes = np.zeros(len(stored), np.int64)
    sizes[stored] = data[sizes_at:start].view("<u4")
    ends = list(accumulate(sizes.tolist(), initial=start))
    if ends[-1] > span[1] or not (sizes[_XY] or len(out) == 1):
        return 0, span[0]
    coders = coders_of(data, list(pairwise(ends))[: _EXTRA + extra.shape[1]])
    last = np.tile(data[span[0] : span[0] + length], (CHANNELS, 1))
    _decode(coders, data, tuple(layout), models, extra, np.zeros(CHANNELS, _RECENT), last, out)
    return len(out) if (coders["at"] <= coders["end"]).all() else 0, ends[-1]


@kernel
def _decode(
    coders: Array,
    data: Array,
    layout: tuple[int, ...],
    all_models: Array,
    extra: Array,
    recent: Array,
    last: Array,
    out: Array,
) -> None:
    """`last` has a record for each channel."""
    models, channel = all_models.view(MODELS), last[0, _FLAGS_AT] >> 4 & 3
    _start_channel(recent, last, channel, channel)
    # The fields after the time take their models from the scanner's channel only at a point that
    # changes it, else from channel 0, and their prediction from the channel of the models before.
    modelled = predicted = channel
    started = 1 << channel
    for row in range(len(out)):
        if row:
            before, point = channel, _point(last, channel)
            number, count = point.returns & 15, point.returns >> 4
            context = (number == 1) + 2 * (number >= count) + 4 * recent[channel].time_was_new
            changes = symbol(coders[_XY], data, models[channel].changes[context], 128)
            if changes & _NEW_CHANNEL:
                channel = (channel + 1 + symbol(coders[_XY], data, models[channel].channel, 3)) & 3
                _start_channel(recent, last, channel, before)
            point = _point(last, channel)
            _next_point(coders, data, models[channel], recent[channel], point, changes)

            predicted, modelled = modelled, channel if changes & _NEW_CHANNEL else 0
            if not started >> modelled & 1:
                for byte in range(_POINT_BYTES, last.shape[1]):
                    last[modelled, byte] = last[predicted, byte]
                predicted, started = modelled, started | 1 << modelled
            own = models[modelled], extra[modelled], recent[modelled]
            _further_fields(coders, data, layout, *own, last[predicted])
        out[row, :_POINT_BYTES].view(_POINT)[0] = _point(last, channel)
        for byte in range(_POINT_BYTES, last.shape[1]):
            out[row, uint64(byte)] = last[predicted, uint64(byte)]


@inlined
def _point(last: Array, channel: int) -> Record:
    return last[channel, :_POINT_BYTES].view(_POINT)[0]


@called
def _start_channel(recent: Array, last: Array, channel: int, before: int) -> None:
    """A channel's first point is predicted from the last one of the channel `before`."""
    own, point = recent[channel], _point(last, channel)
    if not own.is_started:
        for byte in range(_POINT_BYTES):
            last[channel, byte] = last[before, byte]
        point.flags = point.flags & ~48 | channel << 4
        own.intensity[:], own.z[:] = point.intensity, point.z
        own.clock.sequences[0].time, own.is_started = point.time, 1


@inlined
def _next_point(
    coders: Array, data: Array, models: Record, recent: Record, point: Record, changes: int
) -> None:
    time_is_new = recent.time_was_new = int64(changes & _NEW_TIME > 0)
    number, count = _next_returns(coders[_XY], data, models, point.returns, changes)
    point.returns = count << 4 | number
    steps = recent.steps[2 * _KIND_OF_RETURN[point.returns] + time_is_new]
    context = fields.move(coders[_XY], data, models.x, models.y, point, steps, count == 1)
    if coders[_Z].length:
        below = uint64(min(abs(count - number), 7))
        recent.z[below] += correction(coders[_Z], data, models.z, context, 32)
        point.z = recent.z[below]
    place = 2 * (number == 1) + (number >= count)
    if coders[_CLASS].length:
        context = 2 * (point.classes & 31) + (place == 3)
        point.classes = symbol(coders[_CLASS], data, models.classes[context], 256)
    if coders[_FLAGS].length:  # the channel, amid them, is left out
        before = point.flags >> 6 << 4 | point.flags & 15
        flags = symbol(coders[_FLAGS], data, models.flags[before], 64)
        point.flags = flags >> 4 << 6 | point.flags & 48 | flags & 15
    if coders[_INTENSITY].length:
        kind = 2 * place + time_is_new
        recent.intensity[kind] += correction(coders[_INTENSITY], data, models.intensity, place, 16)
        point.intensity = recent.intensity[kind]
    if changes & _NEW_ANGLE and coders[_ANGLE].length:
        point.scan_angle += seldom_correction(
            coders[_ANGLE], data, models.scan_angle, time_is_new, 16
        )
    if coders[_USER_DATA].length:
        model = models.user_data[point.user_data >> 2]
        point.user_data = symbol(coders[_USER_DATA], data, model, 256)
    if changes & _NEW_SOURCE and coders[_SOURCE].length:
        point.source += seldom_correction(coders[_SOURCE], data, models.source, 0, 16)
    if time_is_new and coders[_TIME].length:
        point.time = fields.gps_time(coders[_TIME], data, models.time, recent.clock, 0)


@inlined
def _next_returns(
    coder: Record, data: Array, models: Record, returns: int, changes: int
) -> tuple[int64, int64]:
    number, count = int64(returns & 15), int64(returns >> 4)
    if changes & _NEW_COUNT:
        count = symbol(coder, data, models.return_count[count], 16)
    if changes & 3 < 3:
        number += (changes & 1) - (changes >> 1 & 1)
    elif changes & _NEW_TIME:
        number = symbol(coder, data, models.return_number[number], 16)
    else:
        number += 2 + symbol(coder, data, models.return_step, 13)
    return number & 15, count


@inlined
def _further_fields(
    coders: Array,
    data: Array,
    layout: tuple[int, ...],
    models: Record,
    extra: Array,
    recent: Record,
    last: Array,
) -> None:
    _, colour_at, infrared_at, wave_at, extra_at = layout
    if coders[_COLOUR].length:
        fields.colour(coders[_COLOUR], data, models.colour, last[colour_at:])
    if coders[_INFRARED].length:
        coder, own = coders[_INFRARED], models.infrared
        changes = symbol(coder, data, own.changes, 4)
        for byte in range(2):
            if changes >> byte & 1:
                last[infrared_at + byte] += fields.coded_byte(coder, data, own.bytes[byte])
    if coders[_WAVE].length:
        fields.wave_packet(coders[_WAVE], data, models.wave, recent.wave, last[wave_at:])
    for byte in range(len(extra)):
        if coders[_EXTRA + byte].length:
            last[extra_at + byte] += fields.coded_byte(coders[_EXTRA + byte], data, extra[byte])
