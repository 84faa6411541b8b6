"""Point records as they are stored."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.points import CHANNELS
from treespecies_app.formats.files import opened
from treespecies_app.formats.las import laz
from treespecies_app.formats.las.header import Header, damaged, overcounted
from treespecies_app.formats.limits import MAX_CLAIMED_PER_HELD_POINT

NOISE_CLASSES = (7, 18)

_BATCH_POINTS = 100_000
_COMMON = {"X": ("<i4", 0), "Y": ("<i4", 4), "Z": ("<i4", 8), "intensity": ("<u2", 12)}
_LEGACY = {"returns": ("u1", 14), "class_and_flags": ("u1", 15), "scan_angle": ("i1", 16)}
_MODERN = {"returns": ("u1", 14), "flags": ("u1", 15), "class": ("u1", 16)}
_OPTIONAL = {"gps_time": "<f8", "rgb": "3<u2", "nir": "<u2", "wave_packet": "V29"}
_LINE_SECONDS = 300


def record_type(header: Header) -> np.dtype:
    kind = header.point_format
    fields = _COMMON | (_LEGACY if kind < 6 else _MODERN | {"scan_angle": ("<i2", 18)})
    fields["source"] = "<u2", 18 if kind < 6 else 20
    for name, code in _OPTIONAL.items():
        if start := getattr(header.layout, name):
            fields[name] = code, start
    formats, offsets = zip(*fields.values(), strict=True)
    layout = {"names": list(fields), "formats": formats, "offsets": offsets}
    return np.dtype({**layout, "itemsize": header.record_length})  # type: ignore[call-overload]


def count_records(path: Path, header: Header) -> int:
    """How many point records the file really holds."""
    if header.laszip:
        return laz.count_points(path, header) if header.point_count else 0
    room = (header.points_end - header.points_start) // header.record_length
    if header.point_count > MAX_CLAIMED_PER_HELD_POINT * max(room, 1000):
        raise overcounted(path, header)
    # A writer that was stopped leaves its points under a count of 0.
    return min(header.point_count, room) or room


def record_batches(
    path: Path, header: Header, start: int, stop: int, attributes: bool = False
) -> Iterator[Array]:
    """The records' extra bytes are right only with `attributes`; they take long to decompress."""
    kind = record_type(header)
    read = partial(laz.decode, attributes=attributes) if header.laszip else _read_plain
    for batch in read(path, header, start, stop):
        yield batch.view(kind)


def _read_plain(path: Path, header: Header, start: int, stop: int) -> Iterator[Array]:
    with opened(path) as file:
        file.seek(header.points_start + start * header.record_length)
        for first in range(start, stop, _BATCH_POINTS):
            size = min(_BATCH_POINTS, stop - first) * header.record_length
            data = file.read(size)
            if len(data) < size:
                raise damaged(path, "it became shorter while it was being read")
            yield np.frombuffer(data, np.uint8)


def _is_legacy(records: Array) -> bool:
    return "class_and_flags" in (records.dtype.names or ())


def classes_of(records: Array) -> Array:
    return records["class_and_flags"] & 31 if _is_legacy(records) else records["class"].copy()


def usable(records: Array, classes: Array | None = None) -> Array:
    """Neither withheld nor noise. Overlap points are real returns, and are kept."""
    classes = classes_of(records) if classes is None else classes
    withheld = records["class_and_flags"] & 128 if _is_legacy(records) else records["flags"] & 4
    return (withheld == 0) & (classes != NOISE_CLASSES[0]) & (classes != NOISE_CLASSES[1])


def returns_of(records: Array) -> tuple[Array, Array]:
    """Return number and count as stored, which may be 0."""
    bits, mask = (3, 7) if _is_legacy(records) else (4, 15)
    packed = records["returns"].copy()
    return packed & mask, (packed >> bits) & mask


def channels_of(records: Array) -> Array:
    return np.zeros(len(records), np.uint8) if _is_legacy(records) else (records["flags"] >> 4) & 3


def lines_of(records: Array) -> Array:
    """As `Points.line`. Where no flight line is stated, a few minutes of flight stand for one."""
    lines = records["source"].astype(np.int32)
    if "gps_time" in (records.dtype.names or ()) and not lines.all():
        time = np.nan_to_num(records["gps_time"], posinf=0, neginf=0)
        spans = (2**16 + time // _LINE_SECONDS % 2**20).astype(np.int32)
        lines = np.where((lines == 0) & (time != 0), spans, lines)
    return lines * CHANNELS + channels_of(records)


def scan_angles_of(records: Array) -> Array:
    degrees_per_step = 1.0 if _is_legacy(records) else 0.006
    return np.multiply(records["scan_angle"], degrees_per_step, dtype=np.float32)


def coordinates_of(records: Array, header: Header) -> list[Array]:
    """x, y and z in the file's own CRS and units."""
    axes = []
    for name, scale, offset in zip("XYZ", header.scales, header.offsets, strict=True):
        values = records[name] * scale
        values += offset
        axes.append(values)
    return axes
