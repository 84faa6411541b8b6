"""A table of features read as a training set."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.learning import CrownData, TrainingSet
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.core.table import OWN_COLUMNS, FeatureTable
from treespecies_app.core.words import listed
from treespecies_app.formats.exported import were_accepted, without_predictions
from treespecies_app.formats.inventory.species import tidy_species
from treespecies_app.formats.table.cells import merge_spellings
from treespecies_app.formats.tables import Table, read_second_table, read_table
from treespecies_app.models.preparing import MOST_CLASSES
from treespecies_app.training.leaks import find_leaks, gives_away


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
    keep: Sequence[str] = ()  # features, although they look like numbering, places or the label


@dataclass(frozen=True)
class FeatureFile:
    samples: TrainingSet  # the labelled rows of the table in order, then those of the test file
    labels: Array  # of every row of the table; empty where there is none
    features: FeatureTable  # of every row of the table
    to_predict: FeatureTable | None
    text_columns: tuple[str, ...]
    left_out: dict[str, str]  # columns of numbers that are no features, and why


class TableColumns:
    """What a form needs to offer the columns of a table."""

    def __init__(self, path: Path, reading: ReadingSettings) -> None:
        self.path, self._table = path, without_predictions(read_table(path, reading))
        self.names = self._table.names
        self.numeric = _numeric(self._table, self.names)

    def leaks(self, label: str) -> dict[str, str]:
        return find_leaks(self._table, self.numeric, self._table.text(label))


def read_features(table: Table, names: Sequence[str]) -> FeatureTable:
    if missing := [name for name in names if table.find(name) is None]:
        cause = f"It lacks columns that the model needs: {listed(missing)}."
        raise Refusal(table.path, cause, "Give it the same feature columns as the training table.")
    values = np.empty((len(table), len(names)), np.float32)
    with np.errstate(over="ignore"):
        for column, name in enumerate(names):
            values[:, column] = table.numbers(name)
    return FeatureTable.of(OWN_COLUMNS, names, values)


def read_feature_file(
    inputs: TableInputs, reading: ReadingSettings, progress: Progress
) -> FeatureFile:
    progress.step("Reading the table")
    table = without_predictions(read_table(inputs.path, reading))
    test = without_predictions(read_second_table(inputs.test, reading)) if inputs.test else None
    predict = read_second_table(inputs.predict, reading) if inputs.predict else None
    names, text_columns, left_out = _feature_names(table, inputs, progress)
    tables = [table, test] if test else [table]
    tidy = tidy_species if reading.tidy_tables else merge_spellings
    labels, merged = tidy(np.concatenate([each.text(inputs.label) for each in tables]))
    values = np.vstack([read_features(each, names).values for each in tables])
    features = FeatureTable.of(OWN_COLUMNS, names, values)
    to_predict = read_features(predict, names) if predict else None
    for warning in [
        *merged,
        *(w for each in (table, test, predict) if each for w in each.warnings),
    ]:
        progress.warn(warning)
    own, labelled = np.arange(len(labels)) < len(table), labels != ""
    _check_labels(inputs, labels[own & labelled], labels[~own & labelled])
    accepted = np.concatenate([_accepted(each, inputs.label) for each in tables])
    pool = [values[own & ~labelled], *([to_predict.values] if to_predict else [])]
    samples = TrainingSet(
        CrownData(features.take(labelled)),
        labels[labelled],
        _groups(tables, inputs.group)[labelled],
        _positions(tables, inputs.position, labelled),
        test=~own[labelled] if test else None,
        unlabelled=lambda: FeatureTable.of(OWN_COLUMNS, names, np.vstack(pool)),
        original=np.where(accepted, "", labels)[labelled],
    )
    return FeatureFile(samples, labels[own], features.take(own), to_predict, text_columns, left_out)


def _numeric(table: Table, names: Sequence[str]) -> list[str]:
    if numeric := [name for name in names if table.is_numeric(name)]:
        return numeric
    cause = "It has no column of numbers to learn from."
    raise Refusal(table.path, cause, "Choose a table with a row per tree and numeric features.")


def _feature_names(
    table: Table, inputs: TableInputs, progress: Progress
) -> tuple[list[str], tuple[str, ...], dict[str, str]]:
    named = [inputs.label, *filter(None, [inputs.group]), *inputs.ignore, *inputs.position]
    for name in (*named, *inputs.keep):
        table.cells(name)  # refuses a column that is not there
    taken = {table.find(name) for name in named}
    free = [name for name in table.names if name not in taken]
    names = _numeric(table, free)
    labels, asked = table.text(inputs.label), set(map(table.find, inputs.keep))
    leaks = find_leaks(table, names, labels)
    left_out = {name: reason for name, reason in leaks.items() if name not in asked}
    if len(left_out) == len(names):
        left_out = {}  # there is nothing else that the user can have meant
    chosen = [name for name in names if name not in left_out]
    described = listed([f"{name} ({reason})" for name, reason in left_out.items()], 20)
    if left_out:
        progress.warn(
            f"These columns would flatter the accuracy, and are left out: {described}."
            " If one is a measurement, ask for it (--keep)."
        )
    sure = [n for n in chosen if n in leaks or gives_away(table.numbers(n), labels)]
    if sure:
        progress.warn(
            f"These features give the label away on their own, or are ids or positions:"
            f" {listed(sure)}. The accuracy holds only if new trees have them measured too."
        )
    return chosen, tuple(name for name in free if name not in set(names)), left_out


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


def _accepted(table: Table, label: str) -> Array:
    fields = {
        name: table.text(name) for name in ("accepted", "label", "predicted") if table.find(name)
    }
    return were_accepted(fields, table.text(label))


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
