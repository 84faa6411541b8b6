"""Decodes chunks that lie end to end."""

from itertools import pairwise

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.formats.las.decoding import layered, pointwise
from treespecies_app.formats.las.decoding.arithmetic import MODEL, READ_AHEAD
from treespecies_app.formats.las.header import Header


def decode_chunks(
    compressed: bytes, firsts: Array, positions: Array, header: Header, attributes: bool
) -> tuple[Array, int]:
    """The records up to where a chunk's bytes run out, a row each, and the end of the bytes used.

    `firsts` and `positions` have each chunk's first point and byte, from 0, and then the ends.
    Without `attributes`, extra bytes are skipped where the format allows.
    """
    layout, kind = header.layout, layered if header.is_layered else pointwise
    extra_bytes = header.record_length - layout.extra if attributes or kind is pointwise else 0
    # Flat, because numba is slow to load a kernel that takes a type as nested as `MODELS`.
    models = np.empty(kind.CHANNELS * kind.MODELS.itemsize // MODEL.itemsize, MODEL)
    extra = np.empty((kind.CHANNELS, extra_bytes), MODEL)
    data = np.frombuffer(compressed + bytes(READ_AHEAD), np.uint8)
    records = np.empty((firsts[-1], header.record_length), np.uint8)
    spans, end = pairwise(np.minimum(positions, len(compressed)).tolist()), 0
    for (first, last), span in zip(pairwise(firsts), spans, strict=True):
        if first < last:
            models["left"] = models["cycle"] = extra["left"] = extra["cycle"] = 0
            rows, end = kind.decode_chunk(data, span, layout, models, extra, records[first:last])
            if first + rows < last:
                return records[: first + rows], end
    return records, end
