"""The predictions to label by: the model's, or a quick preview where the labels have moved on."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from treespecies_app.analyses.inventory.remembered import remembered
from treespecies_app.analyses.similar import crown_scores, has_features
from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import Crowns, find_keys
from treespecies_app.core.errors import Refusal
from treespecies_app.core.progress import Progress
from treespecies_app.labels.resolve import pick
from treespecies_app.models.quick import quick_prediction
from treespecies_app.project.crown_table import predicted_names
from treespecies_app.project.project import Project

_guard = threading.Lock()
Struck = Mapping[int, frozenset[str]]  # by a crown's key, the species that the user says it is not


@dataclass(frozen=True)
class Predictions:
    crowns: Crowns  # `number` and `confidence` have an entry for each
    classes: list[str]
    number: Array  # an index into `classes`, or -1
    confidence: Array
    is_preview: bool

    def names(self, rows: Array) -> Array:
        return np.array([*self.classes, ""], object)[self.number[rows]]


def model_predictions(project: Project) -> Predictions | None:
    """Those of the run that the map shows."""
    run, crowns = project.run, project.crowns
    if run is None:
        return None
    number, confidence = run.predicted, run.confidence
    if not np.array_equal(run.keys, crowns.keys):
        at = find_keys(run.keys, crowns.keys)
        number, confidence = pick(number, at, -1), pick(confidence, at, np.nan)
    return Predictions(crowns, predicted_names(project, run), number, confidence, False)


def preview(
    project: Project, progress: Progress, struck: Struck | None = None
) -> Predictions | None:
    """None while the model knows all labels, or fewer than two species have any."""
    state = project.state
    labels = state.labels
    taught = (labels.verdict != "exclude") & ~labels.test
    names, codes = np.unique(labels.given[taught].astype(str), return_inverse=True)
    if len(names) < 2 or not has_features(state) or not model_is_behind(project):
        return None
    rows = state.crowns.rows_of(np.array(list(struck or {}), np.int64))
    ruled_out = [
        (code, row)
        for row, species in zip(rows, (struck or {}).values(), strict=True)
        for code, name in enumerate(names)
        if row >= 0 and name in species
    ]
    known = labels.rows[taught]
    key = state.features_key, known.tobytes(), codes.tobytes(), ruled_out
    predict = partial(quick_prediction, crown_scores(state, progress), known, codes, ruled_out)
    with _guard:  # the map, the gallery and the table all ask at once
        found = remembered(project, "preview", key, predict)
    return Predictions(state.crowns, names.tolist(), *found, True)


def model_is_behind(project: Project) -> bool:
    """A saved model, or an earlier run that the user went back to, was chosen as it is."""
    run, state = project.run, project.state
    if run is None:
        return True
    if run.applied_from or run is not project.runs[-1]:
        return False
    labels, used = state.labels, state.sample_positions
    return not (
        np.array_equal(run.sample_keys, state.crowns.keys[labels.rows[used]])
        and project.model_runs.names_now(run, run.sample_labels, labels)
        == labels.label[used].tolist()
    )


def accept_predictions(project: Project, rows: Array, predictions: Predictions | None) -> None:
    """Label those of the crowns that have no label yet as they are predicted."""
    if predictions is None or predictions.crowns is not project.crowns:
        raise Refusal("Accept", "There is no prediction yet.", project.labels_needed)
    labels = project.labels
    rows = rows[(labels.positions_of(rows) < 0) & (predictions.number[rows] >= 0)]
    names = predictions.names(rows)
    groups = set(labels.class_of.values()).difference(labels.class_of)
    single = ~np.isin(names, list(groups))
    if len(rows) and not single.any():
        raise Refusal(names[0], "This is a group of species.", "Label the crowns with one of them.")
    if len(rows):
        project.edit.accept(rows[single], names[single].tolist())


def with_preview(
    table: dict[str, Array], rows: Array, shown: Predictions | None
) -> dict[str, Array]:
    """`crown_table` of the rows, with a preview in the place of the model's predictions."""
    if shown is None or not shown.is_preview:
        return table
    own = {"predicted": shown.names(rows), "confidence": shown.confidence[rows]}
    return table | own | {"unusual": np.zeros(len(rows), bool)}
