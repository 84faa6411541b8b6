"""Where the chunks of a LAZ file are. Sizes are checked first: lazrs allocates what they claim."""

import struct
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO, NamedTuple

import lazrs
import numpy as np

from treespecies_app.cache.keys import Stamp, stamp
from treespecies_app.core.arrays import Array, offsets_of
from treespecies_app.formats.files import opened
from treespecies_app.formats.las.header import Header, overcounted
from treespecies_app.formats.las.laz_stream import is_unchunked
from treespecies_app.formats.limits import MAX_LAZ_CHUNK_BYTES

# How many separately compressed layers each item of a LAS 1.4 point has; extra bytes have one each.
_LAYERS_OF_ITEM, _EXTRA_BYTES = {10: 9, 11: 1, 12: 2, 13: 1}, 14
_POINTER_BYTES = 8

Sizes = list[tuple[int, int]]  # the points and the bytes of each chunk


class Chunks(NamedTuple):
    """The first point and the first byte of each chunk, and of the one after the last."""

    firsts: Array
    positions: Array


def chunks_of(path: Path, header: Header) -> Chunks | None:
    """None when they can only be found by decoding the file from its start."""
    return _chunks(path, header, stamp(path))


@lru_cache(maxsize=256)
def _chunks(path: Path, header: Header, _stamp: Stamp) -> Chunks | None:
    if is_unchunked(header) and not _layer_count(header):
        return None
    with opened(path) as file:
        table = _stored_table(file, header)
        if table and sum(count for count, _ in table) < header.point_count:
            raise overcounted(path, header)
        if not table and not _layer_count(header):
            return None
        table = table or _walked_table(file, header)
    firsts = offsets_of(np.array([min(count, header.point_count) for count, _ in table], np.int64))
    positions = offsets_of(np.array([size for _, size in table], np.int64))
    start = header.points_start + _POINTER_BYTES
    return Chunks(np.minimum(firsts, header.point_count), start + positions)


def _stored_table(file: BinaryIO, header: Header) -> Sizes:
    size = file.seek(0, 2)
    position = _integer(file, header.points_start, 8)
    if position <= header.points_start:  # a writer that cannot seek puts the pointer last
        position = _integer(file, size - 8, 8)
    if not header.points_start < position <= size - 8:
        return []
    if not 0 < _integer(file, position + 4, 4) * header.record_length <= size:
        return []
    file.seek(header.points_start)
    with suppress(lazrs.LazrsError):
        table = lazrs.read_chunk_table(file, lazrs.LazVlr(header.laszip))
        fits = sum(length for _, length in table) <= position - header.points_start
        if fits and all(_is_bearable(count, header) for count, _ in table):
            return table
    return []


def _integer(file: BinaryIO, position: int, size: int) -> int:
    file.seek(position)
    return int.from_bytes(file.read(size), "little", signed=True)


def _is_bearable(count: int, header: Header) -> bool:
    return min(count, header.point_count) * header.record_length <= MAX_LAZ_CHUNK_BYTES


def _layer_count(header: Header) -> int:
    items = (header.laszip or b"")[34:]
    return sum(
        size if kind == _EXTRA_BYTES else _LAYERS_OF_ITEM.get(kind, 0)
        for kind, size, _ in struct.iter_unpack("<3H", items[: len(items) // 6 * 6])
    )


def _stated_sizes(file: BinaryIO, header: Header, position: int) -> tuple[int, int]:
    """A layered chunk starts with one raw point, its count of points and each layer's size."""
    start = struct.Struct(f"<{header.record_length}xI{_layer_count(header)}I")
    file.seek(position)
    count, *layers = start.unpack(file.read(start.size).ljust(start.size, b"\0"))
    return count, start.size + sum(layers)


def _walked_table(file: BinaryIO, header: Header) -> Sizes:
    table: Sizes = []
    position, left = header.points_start + _POINTER_BYTES, header.point_count
    while left:
        count, size = _stated_sizes(file, header, position)
        position += size
        if not 0 < count <= left or position > header.points_end or not _is_bearable(count, header):
            break
        table.append((count, size))
        left -= count
    return table


def layers_fit(file: BinaryIO, header: Header, positions: Array) -> bool:
    """Whether each of these chunks has room for the layers that it states."""
    spans = zip(positions.tolist(), np.diff(positions).tolist(), strict=False)
    return not _layer_count(header) or all(
        not room or _stated_sizes(file, header, position)[1] <= room for position, room in spans
    )
