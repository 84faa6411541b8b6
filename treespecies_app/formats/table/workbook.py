"""The rows of an Excel workbook."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from treespecies_app.core.errors import Question, Refusal
from treespecies_app.formats.limits import MAX_TABLE_BYTES, MAX_TABLE_ROWS
from treespecies_app.formats.table.layout import Row
from treespecies_app.formats.table.numbers import is_ambiguous, is_number

SIGNATURE = b"PK\x03\x04"
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+)(\d+):[A-Z]+(\d+)["']""")
_NARROW = 32  # columns
_BLANK_ENDS = ("",), (" ",)


def sheet_rows(path: Path, data: bytes, wanted: str | None) -> tuple[str, Iterator[Row]]:
    """The name and the rows of the sheet that holds the table."""
    import openpyxl

    with _reading(path), warnings.catch_warnings(action="ignore"):
        unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > MAX_TABLE_BYTES:
            limit = f"{MAX_TABLE_BYTES // 10**6:,} MB"
            raise Refusal(path, f"Unpacked, it passes the limit of {limit}.", "Split the table.")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        visible = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible"]
    if wanted:
        name = chosen_name(path, wanted, list(sheets), "sheet")
        return name, _unmerged(path, sheets[name])
    tables = [name for name in visible if _holds_table(path, sheets[name])] or list(sheets)[:1]
    if not tables:
        raise Refusal(path, "The workbook has no sheets.", "Save the table again.")
    if len(tables) > 1:
        cause = f"Several sheets hold tables: {', '.join(tables)}."
        raise Question(path, cause, "Choose the sheet.", "sheet", tables)
    return tables[0], _unmerged(path, sheets[tables[0]])


def chosen_name(path: Path, wanted: str, names: list[str], setting: str) -> str:
    """The sheet or layer of that name, whatever its case."""
    alike = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    if not alike:
        cause = f"It has no sheet or layer “{wanted}”."
        raise Question(path, cause, f"Choose one of {', '.join(names)}.", setting, names)
    return wanted if wanted in names else alike[0]


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except Refusal:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        cause = "This is not an xlsx workbook, or it is damaged."
        raise Refusal(path, cause, "Save the table again as xlsx or CSV.") from error


def _holds_table(path: Path, sheet: Any) -> bool:
    rows = islice(_rows(path, sheet), 100)
    return sum(sum(map(is_number, row.cells)) >= 2 for row in rows) >= 2


def _rows(path: Path, sheet: Any) -> Iterator[Row]:
    with _reading(path):
        sheet.reset_dimensions()  # the stated size is often wrong
        width = _NARROW
        for line, values in enumerate(islice(sheet.values, MAX_TABLE_ROWS), 1):
            # One formatted cell in the last column pads its row to 16,384 values.
            rest = values[width:]
            if rest.count(None) < len(rest) - (rest[-1:] in _BLANK_ENDS):
                width = len(values)
            yield Row(line, [cell_text(value) for value in values[:width]])


def _unmerged(path: Path, sheet: Any) -> Iterator[Row]:
    """The value of a merged cell stands in each of its rows."""
    starts, held = _merged_ranges(path, sheet), {}
    for line, cells in _rows(path, sheet):
        for column, last in starts.get(line, ()):
            held[column] = last, "".join(cells[column : column + 1])
        held = {column: (last, text) for column, (last, text) in held.items() if last >= line}
        for column, (_, text) in held.items() if any(cells) else ():
            cells.extend([""] * (column + 1 - len(cells)))
            cells[column] = text
        yield Row(line, cells)


def _merged_ranges(path: Path, sheet: Any) -> dict[int, set[tuple[int, int]]]:
    """By first row: the column, from 0, and the last row. openpyxl's streaming reader has none."""
    from openpyxl.utils import column_index_from_string

    starts: dict[int, set[tuple[int, int]]] = {}
    with _reading(path), sheet._get_source() as source:
        text = b""
        while block := source.read(2**20):
            text = text[-100:] + block
            for letters, first, last in _MERGED.findall(text):
                column = column_index_from_string(letters.decode()) - 1
                starts.setdefault(int(first), set()).add((column, int(last)))
    return starts


def cell_text(value: object) -> str:
    """A typed value as text that reads back to the same value."""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if is_ambiguous(text) else text
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value)
