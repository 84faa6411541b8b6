"""A table's cells, as text and as numbers."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np
from pyproj import CRS

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Question, Refusal
from treespecies_app.core.settings.reading import LENGTH_UNITS
from treespecies_app.core.words import listed
from treespecies_app.formats.csv_file import FORMULA
from treespecies_app.formats.limits import MAX_TABLE_CELLS, MAX_TABLE_ROWS
from treespecies_app.formats.table import numbers as spelling
from treespecies_app.formats.table.layout import Layout, without_unit

_BATCH_CELLS = 500_000
_LEAST_NUMERIC_SHARE = 0.8
# What R and pandas leave of their row index, which is neither a feature nor a position.
_INDEX_NAMES = ("column 1", "X", "Unnamed: 0")
_USUAL_WORDS = {"": "nan", "NA": "nan"}


@dataclass
class Table:
    """Each column is one string of its cells joined by NUL, which takes a tenth of the memory."""

    path: Path
    columns: dict[str, str]
    lines: Array  # the line, spreadsheet row or feature number of each row
    form: list[str] = field(default_factory=list)  # how it was read, in words
    warnings: list[str] = field(default_factory=list)
    has_header: bool = True
    decimal: str | None = None  # the mark that the user has stated for this very table
    any_decimal: str | None = None  # stated for whichever table needs it
    places: tuple[Array, Array] | None = None  # x and y of the features of a layer
    shapes: Array | None = None
    crs: CRS | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.columns)

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, name: str) -> str | None:
        """The column of that name, whatever its case and spacing, and with or without a unit."""
        if name in self.columns:
            return name
        if same := [own for own in self.columns if _key(own) == _key(name)]:
            return same[0]
        alike = [
            own
            for own in self.columns
            if _key(without_unit(own)) == _key(name) or _key(own) == _key(without_unit(name))
        ]
        return alike[0] if len(alike) == 1 else None

    def cells(self, name: str) -> list[str]:
        found = self.find(name)
        if found is None:
            remedy = f"Its columns are {self.listed_names()}."
            raise Refusal(self.path, f"It has no column “{name}”.", remedy)
        return self.columns[found].split("\0") if len(self) else []

    def listed_names(self) -> str:
        return ", ".join(name[:30] for name in self.names[:20]) + ", …" * (len(self.names) > 20)

    def text(self, name: str) -> Array:
        """Str objects, empty where a value is missing."""
        cells = self.cells(name)
        read = {cell: _as_text(cell) for cell in set(cells)}
        return np.array([read[cell] for cell in cells], object)

    def labels(self, name: str) -> Array:
        """Text with one spelling of each name; what was merged is added to `warnings`."""
        labels, warnings = merge_spellings(self.text(name))
        self.warnings += [warning for warning in warnings if warning not in self.warnings]
        return labels

    def is_numeric(self, name: str) -> bool:
        """Also with a few stray words, which `numbers` then refuses rather than lose a column."""
        cells = self.cells(name)
        if (plain := _plain_numbers(cells)) is not None:
            return not np.isnan(plain).all()
        stated = [c for c in cells[:: len(cells) // 500 + 1] if not spelling.is_missing(c)]
        stated = stated or [cell for cell in set(cells) if not spelling.is_missing(cell)]
        numbers = sum(map(spelling.is_meant_as_number, stated))
        return bool(stated) and numbers >= _LEAST_NUMERIC_SHARE * len(stated)

    def unit_in_cells(self, name: str) -> str | None:
        """The commonest, if most values are written with one, as in `37.6 cm`."""
        cells = [cell for cell in self.cells(name)[:2000] if not spelling.is_missing(cell)]
        units = Counter(filter(None, (spelling.split_unit(cell)[1] for cell in cells)))
        return units.most_common(1)[0][0] if 2 * units.total() > len(cells) else None

    def numbers(self, name: str, unit: str | None = None) -> Array:
        """Float64, NaN where a value is missing. Lengths that state a unit are given in `unit`."""
        cells = self.cells(name)
        has_commas = "," in {self.decimal, self.any_decimal, *self._marks}
        values = None if has_commas else _plain_numbers(cells)
        if values is None:
            values = self._spelt_numbers(name, cells, unit or self.unit_in_cells(name))
        values[values == spelling.NO_DATA] = np.nan
        return values

    def _spelt_numbers(self, name: str, cells: list[str], unit: str | None) -> Array:
        measures = {cell: _in_unit(cell, unit) for cell in dict.fromkeys(cells)}
        tidy = {cell: spelling.tidy(number) for cell, (number, _) in measures.items()}
        unclear = next((cell for cell in tidy if spelling.is_ambiguous(tidy[cell])), None)
        mark = self._mark(name, cells, tidy, unclear) if unclear else "."
        values = {}
        for cell, text in tidy.items():
            try:
                values[cell] = spelling.value_of(text, mark) * measures[cell][1]
            except ValueError:
                cause = f"{self._where(name, cells, cell)}, which is not a number."
                raise Refusal(self.path, cause, "Correct it, or leave the cell empty.") from None
        return np.array([values[cell] for cell in cells], np.float64)

    def _mark(self, name: str, cells: list[str], tidy: dict[str, str], unclear: str) -> str:
        """The rest of the column decides, then the other columns, then a mark for any table."""
        if self.decimal:
            return self.decimal
        marks = {mark for text in tidy.values() if (mark := spelling.decimal_mark(text))}
        if len(marks) == 1:
            return marks.pop()
        own = "," if "," in unclear else "."
        if not marks and self._marks == {own}:
            return own
        if not marks and own == "." and not self._marks:
            return own if "commas" in self.form else self.any_decimal or own
        # Whole numbers beside it are what a column with separated thousands looks like.
        whole = any(text.lstrip("+-").isdigit() for text in tidy.values())
        if not marks and len(self._marks) == 1 and whole:
            return next(iter(self._marks))
        if self.any_decimal:
            return self.any_decimal
        cause = f"{self._where(name, cells, unclear)}, which may be a fraction or thousands."
        raise Question(self.path, cause, "State the decimal mark.", "decimal", ("point", "comma"))

    def _where(self, name: str, cells: list[str], cell: str) -> str:
        return f"Line {self.lines[cells.index(cell)]} has “{cell[:40]}” in column “{name}”"

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that the first rows of the numeric columns prove."""
        marks: set[str | None] = set()
        for column in self.columns.values():
            start = column[:1000].split("\0")[: -1 if len(column) > 1000 else None]
            cells = [cell for cell in start if not spelling.is_missing(cell)][:40]
            if all(map(spelling.is_number, cells[:5])):
                marks.update(spelling.decimal_mark(spelling.tidy(cell)) for cell in cells)
        return {mark for mark in marks if mark}


def _key(name: str) -> str:
    return "".join(name.casefold().split())


def _in_unit(cell: str, unit: str | None) -> tuple[str, float]:
    """The cell's number, and the factor that brings it to `unit`."""
    number, own = spelling.split_unit(cell) if unit else (cell, None)
    if own in LENGTH_UNITS and unit in LENGTH_UNITS:
        return number, LENGTH_UNITS[str(own)] / LENGTH_UNITS[str(unit)]
    return number if own == unit else cell, 1.0


def _plain_numbers(cells: list[str]) -> Array | None:
    """The quick way, for a column as a program writes it."""
    cells = [_USUAL_WORDS.get(cell, cell) for cell in cells]
    joined = "".join(cells)
    if "_" in joined or not joined.isascii():  # Python would take 1_2 for 12
        return None
    try:
        return np.array(cells, np.float64)
    except ValueError:
        return None


def _as_text(cell: str) -> str:
    if cell.lower() in spelling.MISSING_TEXT:
        return ""
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell


def collect(path: Path, layout: Layout) -> Table:
    parts: list[list[str]] = [[] for _ in layout.names]
    lines: list[int] = []
    for batch in _batches(layout):
        lines += [row.line for row in batch]
        _check_size(path, len(lines), len(layout.names))
        for part, cells in zip(parts, zip(*(row.cells for row in batch), strict=True), strict=True):
            part.append("\0".join(cells))
    columns = {name: "\0".join(part) for name, part in zip(layout.names, parts, strict=True)}
    # A separator at the end of each line makes a column with neither a name nor values.
    used = {n: c for n, c in columns.items() if c.strip("\0") or not n.startswith("column ")}
    for name in layout.names[:1]:
        if _is_index_name(name, layout) and _counts_rows(used.get(name, "")):
            del used[name]
    return Table(path, used, np.array(lines, np.int64), has_header=layout.header_line is not None)


def _is_index_name(name: str, layout: Layout) -> bool:
    is_position = name == "X" and "Y" in layout.names
    return name in _INDEX_NAMES and bool(layout.header_line) and not is_position


def _counts_rows(column: str) -> bool:
    cells = column.split("\0")
    counts = (map(str, range(first, first + len(cells))) for first in (0, 1))
    return len(cells) > 2 and any(cells == list(count) for count in counts)


def _batches(layout: Layout) -> Iterator[list]:
    while batch := list(islice(layout.rows, _BATCH_CELLS // max(len(layout.names), 1) + 1)):
        yield batch


def _check_size(path: Path, rows: int, columns: int) -> None:
    if rows > MAX_TABLE_ROWS or rows * columns > MAX_TABLE_CELLS:
        cause = f"It passes the limit of {MAX_TABLE_ROWS:,} rows or {MAX_TABLE_CELLS:,} cells."
        raise Refusal(path, cause, "Split the table.")


def spelling_key(name: str) -> str:
    return _key(unicodedata.normalize("NFKC", name))


def merge_spellings(
    names: Array, key: Callable[[str], str] = spelling_key
) -> tuple[Array, list[str]]:
    """Names that differ only in case or spacing become their commonest form; and a warning."""
    forms: dict[str, list[str]] = {}
    for name, _ in Counter(names.tolist()).most_common():
        forms.setdefault(key(name), []).append(name)
    chosen = {name: " ".join(alike[0].split()) for alike in forms.values() for name in alike}
    merged = [f"“{name}” as “{usual}”" for name, usual in chosen.items() if name != usual]
    warnings = [f"Spellings are merged: {listed(merged, 8)}."] if merged else []
    return np.array([chosen[name] for name in names.tolist()], object), warnings
