"""Writing the attribute table of a shapefile (dBASE III, UTF-8), whole columns at a time."""

import datetime
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from treespecies_app.core.arrays import Array

MAX_FIELDS = 255
MAX_TEXT_BYTES = 254

_CHUNK_ROWS = 50_000
_MOST_DIGITS = 17
_SPACE, _ZERO = ord(" "), ord("0")
_FIRST_NON_ASCII = 128


@dataclass(frozen=True)
class Column:
    values: Array
    width: int
    decimals: int = 0
    texts: dict[object, bytes] | None = None  # as stored; empty for ASCII arrays, None for numbers

    @property
    def cuts_text(self) -> bool:
        return any(len(_text(value)) > MAX_TEXT_BYTES for value in self.texts or ())


def column_of(values: Array) -> Column:
    """The narrowest field that holds the values."""
    if values.dtype.kind in "biuf":
        largest = float(np.abs(values[np.isfinite(values)].astype(np.float64)).max(initial=0))
        whole = len(f"{largest + 1:.0f}")
        if whole <= _MOST_DIGITS:
            digits = 8 if values.dtype == np.float32 else 13
            decimals = max(digits - whole, 1) if values.dtype.kind == "f" else 0
            return Column(values, 1 + whole + bool(decimals) + decimals, decimals)
        values = values.astype(str).astype(object)
    elif _is_short_ascii(values):
        # Ids are all distinct, and a table of their bytes would be as large as the file.
        return Column(values, values.itemsize // 4, texts={})
    texts = {
        value: _text(value)[:MAX_TEXT_BYTES].decode("utf-8", "ignore").encode()
        for value in set(values.tolist())
    }
    width = max([1, *map(len, texts.values())])
    return Column(values, width, texts={value: text.ljust(width) for value, text in texts.items()})


def _is_short_ascii(values: Array) -> bool:
    if values.dtype.kind != "U" or not 0 < values.itemsize // 4 <= MAX_TEXT_BYTES:
        return False
    return bool(np.ascontiguousarray(values).view(np.uint32).max(initial=0) < _FIRST_NON_ASCII)


def _text(value: object) -> bytes:
    return b"" if value is None else str(value).encode("utf-8", "replace")


def row_bytes(columns: Mapping[str, Column]) -> int:
    return 1 + sum(column.width for column in columns.values())


def write_dbase(path: Path, columns: Mapping[str, Column], start: int, stop: int) -> None:
    today = datetime.date.today()
    sizes = stop - start, 33 + 32 * len(columns), row_bytes(columns)
    with path.open("wb") as file:
        file.write(struct.pack("<4BIHH20x", 3, today.year - 1900, today.month, today.day, *sizes))
        for name, column in columns.items():
            kind = b"N" if column.texts is None else b"C"
            file.write(
                struct.pack("<11sc4xBB14x", name.encode(), kind, column.width, column.decimals)
            )
        file.write(b"\r")
        for first in range(start, stop, _CHUNK_ROWS):
            rows = slice(first, min(first + _CHUNK_ROWS, stop))
            not_deleted = np.full((rows.stop - first, 1), _SPACE, np.uint8)
            cells = [_cells(column, column.values[rows]) for column in columns.values()]
            file.write(np.hstack([not_deleted, *cells]).tobytes())
        file.write(b"\x1a")


def _cells(column: Column, values: Array) -> Array:
    if column.texts is None:
        return _digits(values, column.width, column.decimals)
    if not column.texts:
        codes = np.ascontiguousarray(values).view(np.uint32).reshape(-1, column.width)
        return np.where(codes, codes, _SPACE).astype(np.uint8)
    joined = b"".join(map(column.texts.__getitem__, values.tolist()))
    return np.frombuffer(joined, np.uint8).reshape(-1, column.width)


def _digits(values: Array, width: int, decimals: int) -> Array:
    """Right-aligned decimal text; blank, which readers take for null, where not finite."""
    known = np.isfinite(values)
    scaled = np.rint(np.where(known, values, 0) * np.float64(10**decimals)) if decimals else values
    rest = np.abs(scaled.astype(np.int64))
    unsigned = scaled < 0
    text = np.full((width, len(values)), _SPACE, np.uint8)
    units = width - 1 - decimals - bool(decimals)
    for place in range(width - 1, -1, -1):
        if place == units + 1:
            text[place] = ord(".")
            continue
        shown = (rest > 0) | (place >= units)
        quotient = rest // 10
        text[place] = np.where(shown, rest - 10 * quotient + _ZERO, _SPACE)
        text[place, unsigned & ~shown] = ord("-")
        unsigned &= shown
        rest = quotient
    text[:, ~known] = _SPACE
    return text.T
