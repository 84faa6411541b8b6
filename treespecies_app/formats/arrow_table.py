"""Polygons and their fields as an Arrow table, which GDAL writes faster than single rows."""

from collections.abc import Mapping
from typing import Any

import nanoarrow
import numpy as np

from treespecies_app.core.arrays import Array, offsets_of
from treespecies_app.core.crowns import Outlines

GEOMETRY = "geom"
_POLYGON = 3
_MULTIPOLYGON_OF_ONE = np.array([1, 6, 0, 0, 0, 1, 0, 0, 0], np.uint8)  # little-endian WKB


def arrow_batch(outlines: Outlines, fields: Mapping[str, Array]) -> Any:
    """Every outline becomes a multipolygon, and NaN and None become null."""
    columns = {name: _column(values) for name, values in fields.items()}
    columns[GEOMETRY] = _multipolygons(outlines)
    schema = nanoarrow.struct({name: column.schema for name, column in columns.items()})
    return nanoarrow.c_array_from_buffers(schema, len(outlines), [None], children=columns.values())


def arrow_stream(batches: list[Any]) -> Any:
    return nanoarrow.Array.from_chunks(batches, validate=False)


def _column(values: Array) -> Any:
    if values.dtype.kind == "b":
        return nanoarrow.c_array_from_buffers(nanoarrow.bool_(), len(values), [None, _bits(values)])
    if values.dtype.kind not in "iuf":
        texts = [v if type(v) is str else _text(v) for v in values.tolist()]
        return nanoarrow.c_array(texts, nanoarrow.string())
    values = np.ascontiguousarray(values, np.int64 if values.dtype.kind == "u" else None)
    kind, buffers = nanoarrow.c_buffer(values).data_type_id, [_bits(~np.isnan(values)), values]
    return nanoarrow.c_array_from_buffers(nanoarrow.Type(kind), len(values), buffers)


def _text(value: object) -> str | None:
    return None if value is None or value != value else str(value)


def _bits(mask: Array) -> Array:
    return np.packbits(mask, bitorder="little")


def _multipolygons(outlines: Outlines) -> Any:
    starts, prefix = outlines.offsets[:-1], len(_MULTIPOLYGON_OF_ONE)
    single = outlines.wkb[starts + 1] == _POLYGON
    added = np.tile(_MULTIPOLYGON_OF_ONE, np.count_nonzero(single))
    wkb = np.insert(outlines.wkb, starts[single].repeat(prefix), added)
    buffers = [None, offsets_of(np.diff(outlines.offsets) + prefix * single), wkb]
    return nanoarrow.c_array_from_buffers(nanoarrow.large_binary(), len(outlines), buffers)
