"""Decompressing ranges of a LAZ file."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import lazrs
import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.formats.files import opened
from treespecies_app.formats.las.header import Header, damaged, overcounted
from treespecies_app.formats.las.laz_chunks import Chunks, chunks_of, stated_chunk_size
from treespecies_app.formats.las.laz_items import check_items
from treespecies_app.formats.las.laz_stream import stream
from treespecies_app.formats.limits import MAX_POINTS_PER_LAZ_BYTE

USUAL_CHUNK = 50_000

_BATCH_POINTS = 1_000_000


def chunk_size(header: Header) -> int:
    """Ranges that start at multiples of this are read without waste."""
    size = stated_chunk_size(header)
    return size if 0 < size <= 100 * USUAL_CHUNK else USUAL_CHUNK


def count_points(path: Path, header: Header) -> int:
    """How many of the points that the header claims can be decoded."""
    check_items(path, header)
    if header.point_count > MAX_POINTS_PER_LAZ_BYTE * (header.points_end - header.points_start):
        raise overcounted(path, header)
    chunks = chunks_of(path, header)
    if chunks:
        return int(chunks.firsts[-1])
    count = 0
    with suppress(Refusal), _decoding(path), opened(path) as file:
        for batch in stream(file, header, 0, header.point_count):
            count += len(batch) // header.record_length
    return count


def decode(path: Path, header: Header, start: int, stop: int, attributes: bool) -> Iterator[Array]:
    """The bytes of the point records from `start` to `stop`, in batches."""
    with _decoding(path), opened(path) as file:
        chunks = chunks_of(path, header)
        if chunks:
            yield from _by_chunk(file, header, chunks, start, stop, attributes)
        else:
            yield from stream(file, header, start, stop)


@contextmanager
def _decoding(path: Path) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A panic in lazrs is no Exception, and its class cannot be imported.
        if type(error).__name__ not in ("PanicException", "LazrsError"):
            raise
        raise damaged(path, "its points cannot be decompressed") from error


def _by_chunk(
    file: BinaryIO, header: Header, chunks: Chunks, start: int, stop: int, attributes: bool
) -> Iterator[Array]:
    from treespecies_app.formats.las.decoding.chunks import decode_chunks

    firsts, positions = chunks
    stop = min(stop, int(firsts[-1]))
    while start < stop:
        low = int(np.searchsorted(firsts, start, "right")) - 1
        high = int(np.searchsorted(firsts, min(stop, start + _BATCH_POINTS)))
        rows, places = np.minimum(firsts[low : high + 1], stop), positions[low : high + 1]
        file.seek(places[0])
        data = file.read(places[-1] - places[0])
        records, _ = decode_chunks(data, rows - rows[0], places - places[0], header, attributes)
        if len(records) < rows[-1] - rows[0]:
            raise lazrs.LazrsError("a chunk is too short for its points")
        yield records[start - firsts[low] :].reshape(-1)
        start = int(firsts[high])
