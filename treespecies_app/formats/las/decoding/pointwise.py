"""A chunk of point formats 0 to 5: a raw point, and one stream with all fields of the others."""

import numpy as np
from numpy import uint64

from treespecies_app.core.arrays import Array
from treespecies_app.formats.las.decoding import fields
from treespecies_app.formats.las.decoding.arithmetic import (
    CORRECTION,
    MODEL,
    Record,
    coders_of,
    correction,
    inlined,
    kernel,
    seldom_correction,
    symbol,
)
from treespecies_app.formats.las.header import Layout

CHANNELS = 1
MODELS = np.dtype(
    [
        ("changes", MODEL),
        ("scan_angle", MODEL, 2),
        *((name, MODEL, 256) for name in ("returns", "classes", "user_data")),
        *((name, CORRECTION) for name in ("x", "y", "z", "intensity", "source")),
        ("time", fields.TIME_MODELS),
        ("colour", fields.COLOUR_MODELS),
        ("wave", fields.WAVE_MODELS),
    ]
)
_POINT = np.dtype(
    [
        *((name, "i4") for name in "xyz"),
        ("intensity", "u2"),
        *((name, "u1") for name in ("returns", "classes", "scan_angle", "user_data")),
        ("source", "u2"),
    ]
)
_POINT_BYTES = _POINT.itemsize
_RECENT = np.dtype(
    [
        ("steps", fields.STEPS, (16, 2)),  # by the kind of return
        ("intensity", "u2", 16),  # likewise
        ("z", "i4", 8),  # by the number of returns below
        ("clock", fields.CLOCK),
        ("wave", fields.WAVE_OFFSETS),
    ]
)
# A hexadecimal digit for each return number, in a group for each number of returns.
_KINDS = "fedcba98 e0136aa9 d1247bba c3458ccb b6789ddc aabcdeed 9abcdefe 89abcdef"
_KIND_OF_RETURN = np.array([int(digit, 16) for digit in _KINDS.replace(" ", "")], np.uint8)


def decode_chunk(
    data: Array, span: tuple[int, int], layout: Layout, models: Array, extra: Array, out: Array
) -> tuple[int, int]:
    """Fill `out` as far as the bytes in `span` last. Returns how many rows, and the bytes' end."""
    start, end = span[0] + out.shape[1], span[1]
    if start + 4 > end:
        return 0, span[0]
    coders, last = coders_of(data, [(start, end)]), data[span[0] : start].copy()
    rows = _decode(coders, data, tuple(layout), models, extra, np.zeros(1, _RECENT), last, out)
    return rows, min(int(coders["at"][0]), end)


@kernel
def _decode(
    coders: Array,
    data: Array,
    layout: tuple[int, ...],
    all_models: Array,
    extra: Array,
    all_recent: Array,
    last: Array,
    out: Array,
) -> int:
    coder, models, recent = coders[0], all_models.view(MODELS)[0], all_recent[0]
    time_at, colour_at, _, wave_at, extra_at = layout
    point = last[:_POINT_BYTES].view(_POINT)[0]
    time = last[time_at : time_at + 8].view(np.int64)
    recent.clock.sequences[0].time = time[0]
    for row in range(len(out)):
        if row:
            _next_point(coder, data, models, recent, point)
            if time_at:
                time[0] = fields.gps_time(coder, data, models.time, recent.clock, 1)
            if colour_at:
                fields.colour(coder, data, models.colour, last[colour_at:])
            if wave_at:
                fields.wave_packet(coder, data, models.wave, recent.wave, last[wave_at:])
            for byte in range(extra.shape[1]):
                last[extra_at + byte] += fields.coded_byte(coder, data, extra[0, byte])
            if coder.at > coder.end:
                return row
        out[row, :_POINT_BYTES].view(_POINT)[0] = point
        for byte in range(_POINT_BYTES, len(last)):
            out[row, uint64(byte)] = last[uint64(byte)]
    return len(out)


@inlined
def _next_point(coder: Record, data: Array, models: Record, recent: Record, point: Record) -> None:
    changes = symbol(coder, data, models.changes, 64)
    if changes & 32:
        point.returns = symbol(coder, data, models.returns[point.returns], 256)
    number, count = point.returns & 7, point.returns >> 3 & 7
    kind = _KIND_OF_RETURN[point.returns & 63]
    if changes & 16:
        recent.intensity[kind] += correction(coder, data, models.intensity, min(kind, 3), 16)
    point.intensity = recent.intensity[kind]
    if changes & 8:
        point.classes = symbol(coder, data, models.classes[point.classes], 256)
    if changes & 4:
        point.scan_angle += symbol(coder, data, models.scan_angle[point.returns >> 6 & 1], 256)
    if changes & 2:
        point.user_data = symbol(coder, data, models.user_data[point.user_data], 256)
    if changes & 1:
        point.source += seldom_correction(coder, data, models.source, 0, 16)
    context = fields.move(coder, data, models.x, models.y, point, recent.steps[kind], count == 1)
    below = uint64(abs(count - number))
    recent.z[below] += correction(coder, data, models.z, context, 32)
    point.z = recent.z[below]
