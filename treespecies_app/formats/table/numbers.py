"""Numbers as people and spreadsheets spell them."""

import math
import re

MISSING_TEXT = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "#nv", "nan", "null", "<null>", "none"}
    | {"(null)", "\\n", "-", "--", "---", "–", "—", "?", ".", "missing", "nodata", "no data"}
)
MISSING_NUMBER = MISSING_TEXT | frozenset(
    {"nd", "n.d.", "n/d", "k.a.", "nil", "unknown", "*", "..", "...", "-nan", "-1.#ind", "1.#qnan"}
    | {"#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!", "#wert!", "#zahl!"}
)
NO_DATA = -9999.0

_GROUPING_SPACE = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'’](?=\d{3}(?!\d))")
_ACCOUNTING = re.compile(r"\((\d[\d., ]*)\)|(\d[\d., ]*)-")
_WITH_UNIT = re.compile(r"[<>~$€£]? ?[+-]?\d[\d.,]*(?: ?(?:%|°|[cdm]?m[²2]?|ft|in|kg))?")
_MEASURE = re.compile(r"([+-]?\d[\d.,]*)\s?([^\d\s.,][^\s.]{0,6})\.?")
_UNIT_SPELLINGS = {"'": "ft", "′": "ft", "feet": "ft", '"': "in", "″": "in", "inch": "in"}
_UNIT_SPELLINGS |= {"inches": "in", "м": "m", "см": "cm", "m2": "m²", "°": "degrees"}
_UNIT_SPELLINGS |= {"deg": "degrees", "metres": "m", "meters": "m"}
_UNITS = {"m", "dm", "cm", "mm", "gon", "%", "kg", *_UNIT_SPELLINGS.values()}
_PLAIN = re.compile(r"[+-]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?|inf|infinity)", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?:\.\d*)?", re.ASCII),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?", re.ASCII),
}
_OTHER_MARK = {".": ",", ",": "."}


def tidy(cell: str) -> str:
    """Without the decoration that never changes a number's value."""
    cell = cell.lower().replace("−", "-").replace("∞", "inf").removeprefix("'")
    if negative := _ACCOUNTING.fullmatch(cell):
        cell = f"-{negative[1] or negative[2]}"
    return _GROUPING_SPACE.sub("", cell)


def is_number(cell: str) -> bool:
    cell = tidy(cell)
    return any(pattern.fullmatch(cell) for pattern in (_PLAIN, *_GROUPED.values()))


def is_meant_as_number(cell: str) -> bool:
    """Also "12 m" or "<5", whose value cannot be trusted to mean the same as its neighbours'."""
    return is_number(cell) or bool(_WITH_UNIT.fullmatch(cell) and not re.search(r"\..*\.", cell))


def split_unit(cell: str) -> tuple[str, str | None]:
    """`37.6 cm` as the number and its unit; any other cell as it is."""
    found = _MEASURE.fullmatch(cell.lower())
    unit = found and _UNIT_SPELLINGS.get(found[2], found[2])
    return (found[1], unit) if found and unit in _UNITS else (cell, None)


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING_NUMBER


def is_ambiguous(cell: str) -> bool:
    """Like 1,234 or 1.234: a fraction in one country, thousands in another."""
    return bool(_EITHER.fullmatch(cell))


def decimal_mark(cell: str) -> str | None:
    """The decimal mark that a tidy cell proves, if it proves one."""
    if is_ambiguous(cell) or ("." not in cell and "," not in cell):
        return None
    if _PLAIN.fullmatch(cell):
        return "." if "." in cell else ","
    return next((mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(cell)), None)


def value_of(cell: str, mark: str) -> float:
    """A tidy cell's value; `mark` settles an ambiguous one. ValueError if it is no number."""
    if cell in MISSING_NUMBER:
        return math.nan
    if not is_number(cell):
        raise ValueError(cell)
    mark = decimal_mark(cell) or mark
    return float(cell.replace(_OTHER_MARK[mark], "").replace(",", "."))
