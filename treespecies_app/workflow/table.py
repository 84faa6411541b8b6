"""The table job: a table of features in; reports, scored samples, predictions and a model out."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from treespecies_app.cache.atomic import replacing
from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.learning import CrownData, Evaluation, ShareEstimates
from treespecies_app.core.progress import Progress, SubProgress
from treespecies_app.core.settings import Settings
from treespecies_app.core.table import FeatureTable
from treespecies_app.formats.csv_file import write_csv
from treespecies_app.formats.tables import read_table
from treespecies_app.models.model import Model
from treespecies_app.models.shares import estimate_shares, tested_counts
from treespecies_app.models.storage import load_model, save_model
from treespecies_app.models.training import train
from treespecies_app.report.facts import ReportContent
from treespecies_app.report.page import write_report
from treespecies_app.training.feature_file import (
    FeatureFile,
    TableInputs,
    read_feature_file,
    read_features,
)
from treespecies_app.training.predicting import Classified, check_fits, classify
from treespecies_app.training.runs import MODEL_SUFFIX

_SAMPLES, _PREDICTIONS = "samples.csv", "predictions.csv"


def run_table(
    inputs: TableInputs, folder: Path, settings: Settings, progress: Progress
) -> Evaluation:
    files = {"table": inputs.path, "test": inputs.test, "predict": inputs.predict}
    _check_folder(folder, [path for path in files.values() if path])
    progress, workers = SubProgress(progress), settings.computing.workers
    found = read_feature_file(inputs, settings.reading, progress)
    model, evaluation = train(found.samples, settings.learning, progress, workers)
    samples = _sample_columns(found, model, evaluation, progress, workers)
    predictions = shares = None
    if found.to_predict:
        classified = _predict(model, inputs.path, found.to_predict, progress, workers)
        predictions, shares = _columns(model, classified), _shares(model, classified, evaluation)
    facts = {
        "rows": len(found.labels),
        "labelled_rows": int((found.labels != "").sum()),
        "label_column": inputs.label,
        "group_column": inputs.group,
        "ignored_columns": list(inputs.ignore),
        "columns_without_numbers": found.text_columns,
        "columns_left_out": found.left_out,
        "feature_columns": len(found.features.names),
    }
    paths = {kind: [str(path)] for kind, path in files.items() if path}
    content = ReportContent(
        inputs.path.name,
        paths,
        asdict(settings.learning),
        progress.warnings,
        {"Table": facts},
        evaluation,
        shares=shares,
    )
    with replacing(folder / _SAMPLES, stale=[folder / _PREDICTIONS]) as temporary:
        write_csv(temporary, samples)
        if predictions:
            write_csv(temporary.with_name(_PREDICTIONS), predictions)
        save_model(model, temporary.with_name(f"model{MODEL_SUFFIX}"))
        write_report(temporary.parent, content)
    return evaluation


def apply_to_table(
    path: Path, model_path: Path, folder: Path, settings: Settings, progress: Progress
) -> None:
    """Classify every row with a saved model, and write predictions.csv."""
    _check_folder(folder, [path])
    model, table = load_model(model_path), read_table(path, settings.reading)
    features = read_features(table, model.feature_names)
    for warning in table.warnings:
        progress.warn(warning)
    found = _predict(model, model_path, features, progress, settings.computing.workers)
    write_csv(folder / _PREDICTIONS, _columns(model, found))


def _check_folder(folder: Path, inputs: list[Path]) -> None:
    if folder.exists() and not folder.is_dir():
        raise Refusal(folder, "This is a file, not a folder.", "Choose a folder for the results.")
    outputs = {(folder / name).resolve() for name in (_SAMPLES, _PREDICTIONS)}
    for path in inputs:
        if path.resolve() in outputs:
            raise Refusal(
                path, "The results would overwrite it.", "Choose another folder for them."
            )


def _predict(
    model: Model, source: Path, features: FeatureTable, progress: Progress, workers: int | None
) -> Classified:
    def rows_of(rows: Array, with_pixels: bool) -> CrownData:
        return CrownData(features.take(rows))

    check_fits(model, source, len(features), rows_of, progress)
    return classify(model, len(features), rows_of, progress, workers)


def _shares(model: Model, found: Classified, evaluation: Evaluation) -> ShareEstimates:
    counts = np.bincount(found.predicted, minlength=len(model.classes))
    tested = tested_counts(evaluation.accuracy, model.classes, len(evaluation.samples.predicted))
    unusual = np.bincount(found.predicted[found.novel], minlength=len(counts))
    estimates = estimate_shares(counts, unusual, found.rates, tested, 0 * counts)
    return ShareEstimates.of(model.classes, counts, estimates, int(found.novel.sum()))


def _columns(model: Model, found: Classified) -> dict[str, Array]:
    return {
        "predicted": np.array(model.classes, object)[found.predicted],
        "confidence": found.confidence.round(4),
        "novel": found.novel.astype(int),
    }


def _sample_columns(
    found: FeatureFile,
    model: Model,
    evaluation: Evaluation,
    progress: Progress,
    workers: int | None,
) -> dict[str, Array]:
    """A row without a label gets the final model's answer, which has never seen it either."""
    labelled, columns = found.labels != "", {"label": found.labels}
    for name in ("predicted", "weight", "suspicion", "confidence", "suggested", "reason"):
        values = getattr(evaluation.samples, name)[: labelled.sum()]
        text = values.dtype == object
        columns[name] = np.full(len(labelled), "" if text else np.nan, values.dtype)
        columns[name][labelled] = values if text else values.round(5)
    if not labelled.all():
        rest = _columns(
            model, _predict(model, Path(), found.features.take(~labelled), progress, workers)
        )
        columns["predicted"][~labelled] = rest["predicted"]
        columns["confidence"][~labelled] = rest["confidence"].astype(float).round(4)
    return columns
