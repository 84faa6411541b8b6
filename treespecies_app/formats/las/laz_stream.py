"""Decoding the oldest kinds of LAZ file with lazrs: without chunks, or with items of version 1.

lazrs insists on a chunk table, so it is shown an empty one. A file without chunks is then one
endless chunk.
"""

import io
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

import lazrs
import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.formats.las.header import Header

_UNCHUNKED, _CHUNKED, _ENDLESS = b"\1\0", b"\2\0", struct.pack("<I", 0xFFFFFFFE)
_NO_FIXED_SIZE = b"\0" * 4, b"\xff" * 4
_TABLE_AT = 2**60
_POINTER = struct.pack("<q", _TABLE_AT)
_BATCH_POINTS = 2_000


def is_unchunked(header: Header) -> bool:
    return (header.laszip or b"").startswith(_UNCHUNKED)


def stream(file: BinaryIO, header: Header, start: int, stop: int) -> Iterator[Array]:
    """The bytes of the records from `start` to `stop`; all those before are decoded too."""
    record, first_byte = header.laszip or b"", header.points_start + len(_POINTER)
    if is_unchunked(header):
        record, first_byte = _CHUNKED + record[2:12] + _ENDLESS + record[16:], header.points_start
    if record[12:16] in _NO_FIXED_SIZE:
        raise lazrs.LazrsError("chunks of varying size cannot be told apart without their table")
    decompressor = lazrs.LasZipDecompressor(_WithEmptyTable(file, first_byte), record)
    for first in range(0, stop, _BATCH_POINTS):
        records = np.empty(min(_BATCH_POINTS, stop - first) * header.record_length, np.uint8)
        decompressor.decompress_many(records)
        if first + _BATCH_POINTS > start:
            yield records[max(start - first, 0) * header.record_length :]


class _WithEmptyTable(io.RawIOBase):
    """A pointer to the table, the compressed points, and far beyond them the table's zeros."""

    def __init__(self, file: BinaryIO, first_byte: int) -> None:
        self._file, self._first_byte, self._position = file, first_byte, 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (self._position if whence == io.SEEK_CUR else 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        if self._position >= _TABLE_AT:
            data = bytes(len(buffer))
        elif self._position < len(_POINTER):
            data = _POINTER[self._position :][: len(buffer)]
        else:
            self._file.seek(self._first_byte + self._position - len(_POINTER))
            data = self._file.read(len(buffer))
        memoryview(buffer).cast("B")[: len(data)] = data
        self._position += len(data)
        return len(data)
