"""Which rows of a field table are live trees, each counted once."""

import math
import re

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Question
from treespecies_app.core.field import FieldTrees
from treespecies_app.core.settings.reading import NO_COLUMN
from treespecies_app.formats.inventory.names import parse_name, words_of
from treespecies_app.formats.tables import Table

_LIVE = re.compile(
    r"l|a|(a?live|living|healthy|good|fair|poor|ok|normal|damaged|declining|dying|sick|leb"
    r"|gesund|vital|viv|sain|levande|levende|elava|zyw|жив|здоров)\w*"
)
_DEAD = re.compile(
    r"d|tot|tote[rs]?|cut|dod|død|(dead|snag|stump|down|fallen|felled|removed|lost|harvested"
    r"|windthrow|abgestorben|totholz|durr|mort|muert|chablis|souche|kuollut|martw|сух|мертв)\w*"
)
_YES, _NO = {"1", "yes", "y", "true", "t", "x", "ja", "oui"}, {"0", "no", "n", "false", "f", "nein"}
_WHOLE_NUMBER = re.compile(r"(\d+)[.,]0+")
_SAME_TREE_M, _MOST_REPEATS = 3.0, 4


def dead_rows(table: Table, column: str, dead_values: str | None) -> Array:
    values = [_code(value) for value in table.text(column)]
    if dead_values:
        codes = {_code(code.strip()) for code in dead_values.split(",")} - {NO_COLUMN, ""}
        if codes and codes.isdisjoint(values):
            table.warnings.append(
                f"No value of “{column}” is among the dead status codes (--dead-values), so all "
                "trees are taken to be alive."
            )
        return np.array([value in codes for value in values], bool)
    verdicts = {value: _is_dead(value, parse_name(column).key) for value in set(values) if value}
    unknown = sorted(value for value, dead in verdicts.items() if dead is None)
    listed = ", ".join(value[:30] for value in unknown[:8])
    if len(unknown) == len(verdicts) > 1:
        cause = f"It is unclear which values of column “{column}” mean dead: {listed}."
        remedy = f"Name them, joined by commas, or say “{NO_COLUMN}”."
        raise Question(table.path, cause, remedy, "dead_values")
    if unknown:
        table.warnings.append(
            f"Trees with these values of “{column}” are taken to be alive: {listed}. If they are "
            "not, set the dead status codes (--dead-values)."
        )
    return np.array([bool(verdicts.get(value)) for value in values], bool)


def _code(value: str) -> str:
    """Programs write the code 3 as 3.0 in a column that has gaps."""
    whole = _WHOLE_NUMBER.fullmatch(value)
    return whole[1] if whole else value.casefold()


def _is_dead(value: str, column_key: str) -> bool | None:
    if value in _YES | _NO and column_key in ("dead", "isdead", "snag"):
        return value in _YES
    if value in _YES | _NO and column_key in ("alive", "live", "living"):
        return value in _NO
    if column_key == "statuscd":  # the codes of the US Forest Inventory and Analysis
        return {"1": False, "2": True, "3": True}.get(value)
    # The first telling word decides: "live, dead top" is alive.
    words = [word for word in words_of(value) if len(word) > 1 or word == value]
    for previous, word in zip(["", *words], words, strict=False):
        if _LIVE.fullmatch(word) or _DEAD.fullmatch(word):
            return bool(_DEAD.fullmatch(word)) != (previous in ("not", "non", "nicht"))
    return None


def repeated_rows(trees: FieldTrees, numbers: Array | None, dates: Array | None) -> Array:
    """Rows that a later row, or a later survey, gives again."""
    if numbers is not None and not are_identities(trees.plot, numbers, dates):
        numbers = None
    when = [_date_order(date) for date in dates] if dates is not None else [()] * len(trees)
    repeated = np.zeros(len(trees), bool)
    kept: dict[object, list[int]] = {}
    for row in sorted(range(len(trees)), key=lambda row: (when[row], row), reverse=True):
        number = numbers[row] if numbers is not None else ""
        key = (trees.plot[row], number) if number else (trees.x[row], trees.y[row])
        later = kept.setdefault(key, [])
        repeated[row] = any(
            _same_tree(trees, row, other, bool(number), when[row] != when[other])
            for other in later[-50:]
        )
        if not repeated[row]:
            later.append(row)
    return repeated


def are_identities(plots: Array, numbers: Array, dates: Array | None) -> bool:
    """A column called "id" or "no" may as well number plots or crews as trees."""
    rows = zip(plots, numbers, plots if dates is None else dates, strict=True)
    stated = [row for row in rows if row[1]]
    return len(stated) <= _MOST_REPEATS * len(set(stated))


def _same_tree(trees: FieldTrees, one: int, other: int, numbered: bool, resurveyed: bool) -> bool:
    apart = math.hypot(trees.x[one] - trees.x[other], trees.y[one] - trees.y[other])
    same_species = trees.species[one] == trees.species[other]
    if numbered:
        return apart == 0 or (apart < _SAME_TREE_M and (same_species or resurveyed))
    # Stems of one stool share a place, but not their sizes.
    sizes = np.array([trees.height[[one, other]], trees.diameter[[one, other]]])
    return same_species and (resurveyed or np.array_equal(sizes[:, 0], sizes[:, 1], equal_nan=True))


def _date_order(date: str) -> tuple[int, ...]:
    """The year, and the month and day only where they follow it and so cannot be confused."""
    found = re.search(r"(?<!\d)((?:19|20)\d\d)(?:[-/.]?(\d\d?)[-/.]?(\d\d?))?", date)
    if found:
        return tuple(int(part) for part in found.groups() if part)
    return (int(date),) if date.isdecimal() and len(date) < 9 else ()
