"""Where a table starts among titles and notes, and what its columns are called."""

import math
import re
import statistics
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from treespecies_app.core.errors import Refusal
from treespecies_app.core.settings.reading import LENGTH_UNITS
from treespecies_app.formats.limits import MAX_TABLE_COLUMNS
from treespecies_app.formats.table.numbers import is_missing, is_number

_SAMPLE_ROWS = 60
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\xad\0"))
_UNITS = {*LENGTH_UNITS, "°", "deg", "degrees", "gon", "%", "feet", "inches", "m2", "m²", "years"}
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|gesamt|mean|average)\W*", re.IGNORECASE)
_COORDINATE = re.compile(r"-?\d{6}")
_AS_TEXT = re.compile(r'="(.*)"')


class Row(NamedTuple):
    line: int
    cells: list[str]


class Layout(NamedTuple):
    names: tuple[str, ...]
    header_line: int | None
    rows: Iterator[Row]  # clean, and as wide as `names`


def clean(cells: Sequence[str]) -> list[str]:
    """Trimmed, with one spelling of each accent and nothing invisible."""
    joined = "".join(cells)
    if not joined.isascii():
        cells = [unicodedata.normalize("NFC", cell.translate(_INVISIBLE)) for cell in cells]
    if '="' in joined:
        cells = [found[1] if (found := _AS_TEXT.fullmatch(cell)) else cell for cell in cells]
    return list(map(str.strip, cells))


def find_layout(path: Path, rows: Iterator[Row]) -> Layout:
    rows = (row for row in (Row(line, clean(cells)) for line, cells in rows) if any(row.cells))
    sample = list(islice(rows, _SAMPLE_ROWS))
    if not sample:
        raise Refusal(path, "The table is empty.", "Choose a table with a header and rows.")
    if max(_width(row.cells) for row in sample) > MAX_TABLE_COLUMNS:
        cause = f"It has more than {MAX_TABLE_COLUMNS:,} columns, which is the limit."
        raise Refusal(path, cause, "Remove the columns that you do not need.")
    first = _header_row(sample)
    header, body = sample[first], sample[first + 1 :]
    if _is_data(header.cells, body):
        width = max(_width(row.cells) for row in sample[first:])
        body_rows = _body(path, chain(sample[first:], rows), [""] * width)
        return Layout(distinct_names([""] * width), None, body_rows)
    names = [header.cells[0].lstrip("# "), *header.cells[1:]]
    if header.cells[0] == "#" and all(len(row.cells) < len(names) for row in body):
        names = names[1:]
    if _has_row_numbers(names, body):
        names = ["", *names]
    if body and _is_units(body[0].cells, body[1:]):
        units = chain(body.pop(0).cells, [""] * len(names))
        names = [_with_unit(name, unit) for name, unit in zip(names, units, strict=False)]
    return Layout(distinct_names(names), header.line, _body(path, chain(body, rows), names))


def _width(cells: Sequence[str]) -> int:
    return max((place + 1 for place, cell in enumerate(cells) if cell), default=0)


def _words(cells: Sequence[str]) -> int:
    return sum(not is_missing(cell) and not is_number(cell) for cell in cells[:200])


def _header_row(sample: list[Row]) -> int:
    """The wordiest of the rows that are about as full as the data."""
    filled = [sum(map(bool, row.cells)) for row in sample]
    numeric = [number for number, row in enumerate(sample) if any(map(is_number, row.cells))]
    typical = statistics.median(filled[n] for n in numeric[len(numeric) // 2 :] or [-1])
    full = [number for number, count in enumerate(filled) if count >= 0.75 * typical]
    uncommented = [n for n in full if not sample[n].cells[0].startswith("#")]
    if uncommented and _words(sample[uncommented[0]].cells) > _words(sample[-1].cells):
        full = uncommented
    # A title that the separator splits is wordy too, but is wider than the table, or longer.
    widest = max(len(row.cells) for row in sample[len(sample) // 2 :])
    fitting = [n for n in full if _width(sample[n].cells) <= widest] or full

    def merit(number: int) -> tuple[int, float]:
        cells = sample[number].cells
        names = _words([cell for cell in cells if not _is_unit(cell)])
        above_numbers = numeric and number < numeric[-1] and number not in numeric
        return names, -len("".join(cells)) if above_numbers else -math.inf

    best = max(fitting, key=merit)
    # Failing that, a row of words just above the numbers is the header, even if it does not fit.
    first = min(set(full).intersection(numeric), default=0)
    fallback = best in numeric and first and _words(sample[first - 1].cells) >= max(3, typical / 2)
    return first - 1 if fallback else best


def _is_data(cells: list[str], body: list[Row]) -> bool:
    """A header may hold wavelengths, but no coordinates, and its words do not come again."""
    numbers = [cell for cell in cells if is_number(cell)]
    if not numbers:
        return False
    words = [(place, cell) for place, cell in enumerate(cells) if _words([cell])]
    repeated = (row.cells[place : place + 1] == [cell] for place, cell in words for row in body)
    return not words or any(repeated) or any(map(_COORDINATE.match, numbers))


def _is_unit(cell: str) -> bool:
    return cell.strip("()[] ").lower() in _UNITS


def _has_row_numbers(names: list[str], body: list[Row]) -> bool:
    """R writes a first column of row numbers without a place for it in the header."""
    return len(body) > 1 and all(
        len(row.cells) == len(names) + 1 and row.cells[0] == str(number)
        for number, row in enumerate(body, 1)
    )


def _is_units(cells: list[str], below: list[Row]) -> bool:
    """A second line of the header has no numbers, and words where the rows below have them."""
    words = [place for place, cell in enumerate(cells) if not is_missing(cell)]
    if not words or any(map(is_number, cells)):
        return set(cells) <= {"", "-"}
    numeric = {
        place for row in below[:5] for place, cell in enumerate(row.cells) if is_number(cell)
    }
    known = sum(_is_unit(cells[place]) for place in words)
    return known * 2 > len(words) or len(numeric.intersection(words)) > 1


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit.strip('()[] ')})" if _is_unit(unit) else name


def without_unit(name: str) -> str:
    """The name as it was before a row of units added to it."""
    found = re.fullmatch(r"(.*?) ?[(\[]([^()]*)[)\]]", name)
    return found[1] if found and _is_unit(found[2]) else name


def distinct_names(names: Sequence[str]) -> tuple[str, ...]:
    chosen: dict[str, None] = {}
    for place, name in enumerate(names, 1):
        name = " ".join(name.split()) or f"column {place}"
        while name in chosen:
            name += f" (column {place})"
        chosen[name] = None
    return tuple(chosen)


def _body(path: Path, rows: Iterator[Row], header: list[str]) -> Iterator[Row]:
    width = len(header)
    for line, cells in rows:
        if cells == header or _is_note(cells, width):
            continue
        if len(cells) > width and any(cells[width:]):
            cause = f"Line {line} has {_width(cells)} values, and the table has {width} columns."
            remedy = "Put quotation marks round values that hold the separator, or save it as xlsx."
            raise Refusal(path, cause, remedy)
        yield Row(line, cells[:width] + [""] * (width - len(cells)))


def _is_note(cells: list[str], width: int) -> bool:
    """A comment, a footnote or a line of totals."""
    first = cells[0]
    if first.startswith("#") and len(cells) < width:
        return True
    alone = width > 2 and not any(cells[1:]) and " " in first
    rule = first.startswith(("---", "===", "```")) and not "".join(cells[1:]).strip("-=")
    return alone or rule or _is_summary(cells, width)


def _is_summary(cells: list[str], width: int) -> bool:
    """A plot may be called SUM, but then its rows are full and name a species as well."""
    return bool(_SUMMARY.fullmatch(cells[0])) and not (
        sum(map(bool, cells)) > 0.75 * width and _words(cells[1:])
    )
