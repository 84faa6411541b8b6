"""A table of features read as a training set."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.learning import CrownData, TrainingSet
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.core.table import FeatureTable
from treespecies_app.core.words import listed
from treespecies_app.formats.table.cells import merge_spellings
from treespecies_app.formats.tables import Table, read_table
from treespecies_app.models.preparing import MOST_CLASSES

FEATURE_SET = "table"
_BOOKKEEPING = re.compile(r"(.*[ _.])?(id|fid|fold|plot|x|y|easting|northing|lat|lon)", re.I)


@dataclass(frozen=True)
class TableInputs:
    """The files, and the part that each named column plays. Named columns are never features."""

    path: Path
    label: str = "species"
    group: str | None = None
    ignore: Sequence[str] = ()
    position: Sequence[str] = ()  # the columns of x and y in metres, for spatial blocks
    predict: Path | None = None
    test: Path | None = None


@dataclass(frozen=True)
class FeatureFile:
    samples: TrainingSet  # the labelled rows of the table in order, then those of the test file
    labels: Array  # of every row of the table; empty where there is none
    features: FeatureTable  # of every row of the table
    to_predict: FeatureTable | None
    text_columns: tuple[str, ...]


def is_bookkeeping(name: str) -> bool:
    """Whether a column's name suggests a numbering or a place, rather than a feature."""
    return bool(_BOOKKEEPING.fullmatch(name))


def list_columns(path: Path, reading: ReadingSettings) -> dict[str, bool]:
    """Each column of a table, and whether it holds numbers."""
    table = read_table(path, reading)
    return {name: bool(table.is_numeric(name)) for name in table.names}


def read_features(table: Table, names: Sequence[str]) -> FeatureTable:
    if missing := [name for name in names if table.find(name) is None]:
        cause = f"It lacks columns that the model needs: {listed(missing)}."
        raise Refusal(table.path, cause, "Give it the same feature columns as the training table.")
    values = np.empty((len(table), len(names)), np.float32)
    with np.errstate(over="ignore"):
        for column, name in enumerate(names):
            values[:, column] = table.numbers(name)
    return FeatureTable.of(FEATURE_SET, names, values)


def read_feature_file(
    inputs: TableInputs, reading: ReadingSettings, progress: Progress
) -> FeatureFile:
    progress.step("Reading the table")
    table, test, predict = (
        read_table(path, reading) if path else None
        for path in (inputs.path, inputs.test, inputs.predict)
    )
    assert table is not None
    names, text_columns = _feature_names(table, inputs, progress)
    tables = [table, test] if test else [table]
    labels, merged = merge_spellings(np.concatenate([each.text(inputs.label) for each in tables]))
    values = np.vstack([read_features(each, names).values for each in tables])
    features = FeatureTable.of(FEATURE_SET, names, values)
    to_predict = read_features(predict, names) if predict else None
    for warning in [
        *merged,
        *(w for each in (table, test, predict) if each for w in each.warnings),
    ]:
        progress.warn(warning)
    own, labelled = np.arange(len(labels)) < len(table), labels != ""
    _check_labels(inputs, labels[own & labelled], labels[~own & labelled])
    pool = [values[own & ~labelled], *([to_predict.values] if to_predict else [])]
    samples = TrainingSet(
        CrownData(features.take(labelled)),
        labels[labelled],
        _groups(tables, inputs.group)[labelled],
        _positions(tables, inputs.position, labelled),
        test=~own[labelled] if test else None,
        unlabelled=lambda: FeatureTable.of(FEATURE_SET, names, np.vstack(pool)),
    )
    return FeatureFile(samples, labels[own], features.take(own), to_predict, text_columns)


def _feature_names(
    table: Table, inputs: TableInputs, progress: Progress
) -> tuple[list[str], tuple[str, ...]]:
    named = [inputs.label, *filter(None, [inputs.group]), *inputs.ignore, *inputs.position]
    for name in named:
        table.cells(name)  # refuses a column that is not there
    taken = {table.find(name) for name in named}
    free = [name for name in table.names if name not in taken]
    names = [name for name in free if table.is_numeric(name)]
    if not names:
        cause = "It has no column of numbers to learn from."
        raise Refusal(table.path, cause, "Choose a table with a row per tree and numeric features.")
    if doubtful := [name for name in names if is_bookkeeping(name)]:
        progress.warn(
            f"These columns are used as features, but look like numbering or places:"
            f" {listed(doubtful)}. If they are, ignore them (--ignore), or accuracy will mislead."
        )
    return names, tuple(name for name in free if name not in set(names))


def _check_labels(inputs: TableInputs, labels: Array, test_labels: Array) -> None:
    kinds = np.unique(labels)
    if len(kinds) < 2:
        found = f"only {kinds[0]}" if len(kinds) else "no label"
        cause = f"Column “{inputs.label}” holds {found}, so there is nothing to tell apart."
        raise Refusal(inputs.path, cause, "Label at least two species, or name another column.")
    if len(kinds) > MOST_CLASSES:
        cause = f"Column “{inputs.label}” has {len(kinds):,} classes; the limit is {MOST_CLASSES}."
        raise Refusal(inputs.path, cause, "Name the column that holds the species, or group them.")
    if inputs.test and not len(test_labels):
        raise Refusal(inputs.test, "No row has a label.", "A test set needs the true species.")


def _groups(tables: list[Table], column: str | None) -> Array:
    parts = [
        table.text(column) if column and table.find(column) else np.full(len(table), "", object)
        for table in tables
    ]
    return np.concatenate(parts)


def _positions(tables: list[Table], columns: Sequence[str], labelled: Array) -> Array | None:
    if not columns:
        return None
    xy = np.vstack([np.column_stack([table.numbers(c) for c in columns]) for table in tables])
    if not np.isfinite(xy[labelled]).all():
        cause = f"Some labelled rows have no position in {' and '.join(columns)}."
        raise Refusal(tables[0].path, cause, "Fill them in, or do without positions.")
    return xy[labelled]
