"""The LAS header and its variable-length records, with every count checked against the file.

laspy follows the counts as they are written, so one damaged byte can cost it gigabytes.
"""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

from treespecies_app.core.errors import Refusal
from treespecies_app.formats.files import opened
from treespecies_app.formats.las.attributes import Attribute, parse_attributes

SIGNATURE = b"LASF"

_SHORTEST_HEADER, _HEADER_1_4 = 227, 375
_VLR, _EXTENDED_VLR = struct.Struct("<2x16sHH32x"), struct.Struct("<2x16sHQ32x")
_MAX_RECORDS, _MAX_RECORD_BYTES = 10_000, 1_000_000
_LASZIP_RECORD = ("laszip encoded", 22204)
_PROJECTION_USERS = ("LASF_Projection", "liblas")

Triple = tuple[float, float, float]


class Layout(NamedTuple):
    """Where the fields of a point format start in its records; 0 for those that it lacks."""

    gps_time: int
    rgb: int
    nir: int
    wave_packet: int
    extra: int  # the end of the standard fields

    def layers(self, record_length: int) -> list[bool]:
        """Which of LAZ's layers a format from 6 on has: nine always, and one per extra byte."""
        optional = self.rgb, self.nir, self.wave_packet
        return [True] * 9 + [*map(bool, optional)] + [True] * (record_length - self.extra)


LAYOUTS = (
    Layout(0, 0, 0, 0, 20),
    Layout(20, 0, 0, 0, 28),
    Layout(0, 20, 0, 0, 26),
    Layout(20, 28, 0, 0, 34),
    Layout(20, 0, 0, 28, 57),
    Layout(20, 28, 0, 34, 63),
    Layout(22, 0, 0, 0, 30),
    Layout(22, 30, 0, 0, 36),
    Layout(22, 30, 36, 0, 38),
    Layout(22, 0, 0, 30, 59),
    Layout(22, 30, 36, 38, 67),
)


@dataclass(frozen=True)
class Header:
    version: str
    global_encoding: int
    point_format: int
    record_length: int
    points_start: int
    points_end: int
    point_count: int  # as claimed
    scales: Triple
    offsets: Triple
    box: tuple[float, float, float, float]  # as claimed: west, south, east, north
    laszip: bytes | None  # the record that describes the compression
    projection: tuple[tuple[int, bytes], ...]  # the CRS records, by their ids
    wave_descriptors: tuple[tuple[int, bytes], ...] = ()  # by the index that points refer to
    waveforms_start: int = 0
    attributes: tuple[Attribute, ...] = ()

    @property
    def layout(self) -> Layout:
        return LAYOUTS[self.point_format]

    @property
    def is_layered(self) -> bool:
        """Whether LAZ compresses each field apart."""
        return self.point_format >= 6

    @property
    def prefers_wkt(self) -> bool:
        return bool(self.global_encoding & 16)

    @property
    def has_standard_time(self) -> bool:
        return bool(self.global_encoding & 1)


def damaged(path: Path, cause: str) -> Refusal:
    return Refusal(path, f"The file is damaged: {cause}.", "Copy or export it again.")


def overcounted(path: Path, header: Header) -> Refusal:
    return damaged(path, f"it claims {header.point_count:,} points, more than it can hold")


def read_header(path: Path) -> Header:
    with opened(path) as file:
        raw = file.read(_HEADER_1_4)
        if not raw.startswith(SIGNATURE):
            raise Refusal(
                path, "This is not a LAS or LAZ file.", "Export the points as LAS or LAZ."
            )
        if len(raw) < _SHORTEST_HEADER:
            raise damaged(path, "it ends inside its header")
        header = _parse(path, raw.ljust(_HEADER_1_4, b"\0"), file)
    if header.point_format >= len(LAYOUTS):
        raise damaged(path, f"there is no point format {header.point_format}")
    if header.record_length < header.layout.extra:
        raise damaged(path, f"its points are too short for format {header.point_format}")
    scales_are_sane = all(1e-15 <= abs(scale) <= 1e3 for scale in header.scales)
    if not scales_are_sane or not all(math.fabs(offset) < 1e12 for offset in header.offsets):
        raise damaged(path, "its coordinate scales or offsets are impossible")
    return header


def _parse(path: Path, raw: bytes, file: BinaryIO) -> Header:
    size = file.seek(0, 2)
    encoding, major, minor = struct.unpack_from("<H16xBB", raw, 6)
    length, start, vlrs, kind, record_length, count = struct.unpack_from("<HIIBHI", raw, 94)
    if major != 1 or minor > 5:
        raise damaged(path, f"there is no LAS version {major}.{minor}")
    if not _SHORTEST_HEADER <= length <= start <= size:
        raise damaged(path, "it ends before its first point")
    records = dict(_records(file, _VLR, length, start, vlrs))
    waveforms, extended, extended_count, long_count = struct.unpack_from("<QQIQ", raw, 227)
    ends = [waveforms] if minor >= 3 and encoding & 2 else []
    if minor >= 4 and length >= _HEADER_1_4:
        count = long_count or count
        if extended_count and extended >= start:
            ends.append(extended)
            records |= _records(file, _EXTENDED_VLR, extended, size, extended_count)
    if kind & 128 and _LASZIP_RECORD not in records:
        raise damaged(path, "it does not say how it is compressed")
    standard = LAYOUTS[min(kind & 63, len(LAYOUTS) - 1)].extra
    east, west, north, south = struct.unpack_from("<4d", raw, 179)
    projection = {
        number: data
        for preferred in reversed(_PROJECTION_USERS)
        for (user, number), data in records.items()
        if user == preferred
    }
    return Header(
        version=f"{major}.{minor}",
        global_encoding=encoding,
        point_format=kind & 63,
        record_length=record_length,
        points_start=start,
        points_end=min([size, *(end for end in ends if end > start)]),
        point_count=count,
        scales=struct.unpack_from("<3d", raw, 131),
        offsets=struct.unpack_from("<3d", raw, 155),
        box=(west, south, east, north),
        laszip=records[_LASZIP_RECORD] if kind & 128 else None,
        projection=tuple(sorted(projection.items())),
        wave_descriptors=tuple(
            (number - 99, data)
            for (user, number), data in records.items()
            if user == "LASF_Spec" and 100 <= number <= 354
        ),
        waveforms_start=waveforms if minor >= 3 else 0,
        attributes=parse_attributes(records.get(("LASF_Spec", 4), b""), standard, record_length),
    )


def _records(
    file: BinaryIO, layout: struct.Struct, position: int, end: int, count: int
) -> Iterator[tuple[tuple[str, int], bytes]]:
    for _ in range(min(count, _MAX_RECORDS)):
        if position + layout.size > end:
            return
        file.seek(position)
        user, number, length = layout.unpack(file.read(layout.size))
        position += layout.size + length
        if length <= _MAX_RECORD_BYTES:
            yield (user.split(b"\0")[0].decode("latin-1"), number), file.read(length)
