"""A point's further attributes: those that the record "extra bytes" describes."""

import struct
from typing import Any, NamedTuple

import numpy as np

from treespecies_app.core.arrays import Array

_DESCRIPTION = struct.Struct("<2xBB32s4x8s16x48xd16xd16x32x")
_TYPES = ("u1", "i1", "<u2", "<i2", "<u4", "<i4", "<u8", "<i8", "<f4", "<f8")
_HAS_NO_DATA, _HAS_SCALE, _HAS_OFFSET = 1, 8, 16


class Attribute(NamedTuple):
    name: str
    kind: str
    start: int  # bytes into the record
    scale: float = 1.0
    offset: float = 0.0
    no_data: float | None = None

    def values(self, records: Array) -> Array:
        """As float64; NaN for no data."""
        layout: Any = {"names": ["value"], "formats": [self.kind], "offsets": [self.start]}
        view = records.view(np.dtype(layout | {"itemsize": records.itemsize}))
        stored = view["value"].astype(np.float64)
        with np.errstate(over="ignore"):
            return np.where(stored == self.no_data, np.nan, stored * self.scale + self.offset)


def parse_attributes(data: bytes, start: int, end: int) -> tuple[Attribute, ...]:
    """The single numbers among the bytes `start` to `end` of a record."""
    attributes = []
    whole = data[: len(data) - len(data) % _DESCRIPTION.size]
    for code, options, name, no_data, scale, offset in _DESCRIPTION.iter_unpack(whole):
        kind = _TYPES[(code - 1) % len(_TYPES)]
        size = np.dtype(kind).itemsize * ((code + 9) // 10) if code else options
        if 1 <= code <= len(_TYPES) and start + size <= end:
            missing = float(np.frombuffer(no_data, f"<{np.dtype(kind).kind}8")[0])
            attribute = Attribute(
                name.split(b"\0")[0].decode("latin-1"),
                kind,
                start,
                scale if options & _HAS_SCALE else 1.0,
                offset if options & _HAS_OFFSET else 0.0,
                missing if options & _HAS_NO_DATA else None,
            )
            attributes.append(attribute)
        start += size
    return tuple(attributes)
