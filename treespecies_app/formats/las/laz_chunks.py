"""Where the chunks of a LAZ file are. The sizes that it claims are checked against the file."""

import struct
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO, NamedTuple

import lazrs
import numpy as np

from treespecies_app.cache.keys import Stamp, stamp
from treespecies_app.core.arrays import Array, offsets_of
from treespecies_app.formats.files import opened
from treespecies_app.formats.las.header import Header, overcounted
from treespecies_app.formats.las.laz_items import has_current_items
from treespecies_app.formats.las.laz_stream import is_unchunked
from treespecies_app.formats.limits import MAX_LAZ_CHUNK_BYTES

_POINTER_BYTES, _SHORTEST_BLANK = 8, 64
_VARYING = 2**32 - 1  # in place of the chunks' size

Sizes = list[tuple[int, int]]  # the points and the bytes of each chunk


class Chunks(NamedTuple):
    """The first point and the first byte of each chunk, and of the one after the last."""

    firsts: Array
    positions: Array


def chunks_of(path: Path, header: Header) -> Chunks | None:
    """None for the oldest kinds of file, which are decoded from their start."""
    return _chunks(path, header, stamp(path))


@lru_cache(maxsize=256)
def _chunks(path: Path, header: Header, _stamp: Stamp) -> Chunks | None:
    if not header.is_layered and (is_unchunked(header) or not has_current_items(header)):
        return None
    with opened(path) as file:
        table = _stored_table(file, header)
        if table and sum(count for count, _ in table) < header.point_count:
            raise overcounted(path, header)
        table = table or _walked_table(file, header)
    firsts = offsets_of(np.array([min(count, header.point_count) for count, _ in table], np.int64))
    positions = offsets_of(np.array([size for _, size in table], np.int64))
    start = header.points_start + _POINTER_BYTES
    return Chunks(np.minimum(firsts, header.point_count), start + positions)


def stated_chunk_size(header: Header) -> int:
    return int.from_bytes((header.laszip or b"")[12:16], "little")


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


def _walked_table(file: BinaryIO, header: Header) -> Sizes:
    """For a file that is cut short, which loses the table at its end."""
    header = replace(header, points_end=_end_of_written(file, header))
    table: Sizes = []
    position, left = header.points_start + _POINTER_BYTES, header.point_count
    while left and position < header.points_end:
        file.seek(position)
        count, size = (_stated_sizes if header.is_layered else _decoded_sizes)(file, header, left)
        position += size
        if not 0 < count <= left or position > header.points_end or not _is_bearable(count, header):
            break
        table.append((count, size))
        left -= count
    return table


def _end_of_written(file: BinaryIO, header: Header) -> int:
    """A copy that broke off may have its full size, with blank bytes that would pass for points."""
    end = header.points_end
    file.seek(max(end - _SHORTEST_BLANK, 0))
    tail = file.read(_SHORTEST_BLANK)
    while len(set(tail)) == 1 and end > header.points_start:
        start = file.seek(max(end - 2**20, 0))
        end = start + len(written := file.read(end - start).rstrip(tail[:1]))
        if written:
            break
    return end


def _stated_sizes(file: BinaryIO, header: Header, _left: int) -> tuple[int, int]:
    """A layered chunk starts with one raw point, its count of points and each layer's size."""
    length = header.record_length
    start = struct.Struct(f"<{length}xI{sum(header.layout.layers(length))}I")
    count, *layers = start.unpack(file.read(start.size).ljust(start.size, b"\0"))
    return count, start.size + sum(layers)


def _decoded_sizes(file: BinaryIO, header: Header, left: int) -> tuple[int, int]:
    """Only decoding shows where any other chunk ends."""
    from treespecies_app.formats.las.decoding.chunks import decode_chunks

    count = stated_chunk_size(header)
    if count == _VARYING or not _is_bearable(count, header):
        return 0, 0
    count = min(count, left)
    # Even noise hardly grows in compression.
    data = file.read(min(2 * (count + 10) * header.record_length, header.points_end - file.tell()))
    records, end = decode_chunks(
        data, np.array([0, count]), np.array([0, len(data)]), header, False
    )
    return len(records), end
