"""Columns of a table that would flatter a model, and tell it nothing about a new tree."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.formats.exported import MODEL_FIELDS, is_export
from treespecies_app.formats.tables import Table

NUMBERING, POSITION = "numbering", "position"
GIVEAWAY, OUTPUT = "gives the label away", "made by a model"

_THING = "object|tree|plot|subplot|crown|stem|stand|segment|seg|point|poly|polygon|site|row|feature"
_NUMBERING = re.compile(
    rf"(.* )?(id|fid|oid|uid|gid|fold)( \d+)?|id .*"
    rf"|(.* )?({_THING}|unique?|global|sample) ?id( \d+)?"
    rf"|({_THING}|tag) ?(no|nr|num|number|code)?|index"
)
_PLACE = (
    "point|pos|position|utm|coord|cent(roid|er|re)|top|apex|tree|stem|crown|plot|grid|map|gps|in"
)
_POSITION = re.compile(
    rf"(.* )?(easting|northing|lat|lon|lng|latitude|longitude)( (m|dd|deg|utm|wgs84))?"
    rf"|long|utm ?[en]|((.* )?({_PLACE}) ?)?[xy]( ?(m|ft|coordinate|{_PLACE}))?"
)
_FEWEST_ROWS = 20
_GIVEN_AWAY = 0.85  # agreement beyond chance; a code column may hold a few typing errors


def find_leaks(table: Table, names: Iterable[str], labels: Array) -> dict[str, str]:
    """Those of the numeric columns `names` that are no features, each with the reason."""
    reasons = {name: _reason(table, name, labels) for name in names}
    return {name: reason for name, reason in reasons.items() if reason}


def _reason(table: Table, name: str, labels: Array) -> str:
    words = " ".join(re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", name)).strip().lower()
    if name.lower().removeprefix("in_") in MODEL_FIELDS and is_export(table):
        return OUTPUT
    if _NUMBERING.fullmatch(words):
        return NUMBERING
    if _POSITION.fullmatch(words):
        return POSITION
    try:
        values = table.numbers(name)
    except Refusal:
        return ""  # it is refused when read as a feature
    known = values[np.isfinite(values)]
    if len(known) < _FEWEST_ROWS or not np.ptp(known):
        return ""
    whole, distinct = (known == np.rint(known)).all(), len(np.unique(known))
    if whole and distinct == len(known) and np.ptp(known) < 1.2 * distinct:
        return NUMBERING
    if known.min() > 1e5 and np.ptp(known) < 0.1 * known.min():
        return POSITION
    # A measurement that parts the species well is what a model is for; a code is not one.
    is_code = whole or distinct <= 2 * len(set(labels))
    return GIVEAWAY if is_code and gives_away(values, labels) else ""


def gives_away(values: Array, labels: Array) -> bool:
    """Whether rows that are next to each other in this column nearly always share their label."""
    rows = np.flatnonzero(np.isfinite(values) & (labels != ""))
    if len(rows) < _FEWEST_ROWS:
        return False
    # Shuffled first, or equal values in a table sorted by species would agree.
    rows = np.random.default_rng(0).permutation(rows)
    ordered = labels[rows[np.argsort(values[rows], kind="stable")]]
    changes = (ordered[1:] != ordered[:-1]).sum()
    counts = np.array(list(Counter(ordered.tolist()).values()))
    fewest, by_chance = len(counts) - 1, len(rows) - counts @ counts / len(rows)
    return bool(
        by_chance > 2 * fewest > 0 and changes - fewest <= (1 - _GIVEN_AWAY) * (by_chance - fewest)
    )
