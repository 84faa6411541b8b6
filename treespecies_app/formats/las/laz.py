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
from treespecies_app.formats.las.laz_chunks import Chunks, chunks_of, layers_fit
from treespecies_app.formats.las.laz_stream import stream
from treespecies_app.formats.laz_process import decompress_chunks
from treespecies_app.formats.limits import MAX_POINTS_PER_LAZ_BYTE

USUAL_CHUNK = 50_000

_BATCH_POINTS = 1_000_000
# Most LAS 1.4 attributes are compressed apart; these are the ones that nothing here reads.
_LAYERS = lazrs.SELECTIVE_DECOMPRESS_ALL & ~(
    lazrs.SELECTIVE_DECOMPRESS_ALL_EXTRA_BYTES | lazrs.SELECTIVE_DECOMPRESS_USER_DATA
)


def chunk_size(header: Header) -> int:
    """Ranges that start at multiples of this are read without waste."""
    size = int.from_bytes((header.laszip or b"")[12:16], "little")
    return size if 0 < size <= 100 * USUAL_CHUNK else USUAL_CHUNK


def count_points(path: Path, header: Header) -> int:
    """How many of the points that the header claims can be decoded."""
    with _decoding(path):
        if lazrs.LazVlr(header.laszip).item_size() != header.record_length:
            raise damaged(path, "its compression does not fit its points")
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


def decode(path: Path, header: Header, start: int, stop: int) -> Iterator[Array]:
    """The bytes of the point records from `start` to `stop`, in batches."""
    with _decoding(path), opened(path) as file:
        chunks = chunks_of(path, header)
        if chunks:
            yield from _by_chunk(file, header, chunks, start, stop)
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
    file: BinaryIO, header: Header, chunks: Chunks, start: int, stop: int
) -> Iterator[Array]:
    firsts, positions = chunks
    length, stop = header.record_length, min(stop, int(firsts[-1]))
    while start < stop:
        low = int(np.searchsorted(firsts, start, "right")) - 1
        high = int(np.searchsorted(firsts, min(stop, start + _BATCH_POINTS)))
        counts = np.diff(np.minimum(firsts[low : high + 1], stop))
        sizes = np.diff(positions[low : high + 1])
        if not layers_fit(file, header, positions[low : high + 1]):
            raise lazrs.LazrsError("a layer is larger than its chunk")
        file.seek(positions[low])
        table = list(zip(counts.tolist(), sizes.tolist(), strict=True))
        data = file.read(sizes.sum())
        records = decompress_chunks(data, header.laszip or b"", table, length, _LAYERS)
        yield records[(start - firsts[low]) * length :]
        start = int(firsts[high])
