"""The analyses of Vaughn 2012, for any feature sets. Each gives a table to show or to save."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from treespecies_app.analyses.experiments.feature_groups import ALL, features_named
from treespecies_app.analyses.experiments.findings import CrossTable, Findings
from treespecies_app.analyses.experiments.groupings import Grouping, groupings, likely_conifers
from treespecies_app.cache.workers import map_threads
from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.learning import Accuracy, CrownData, Evaluation, TrainingSet
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.model import ModelSettings
from treespecies_app.core.table import FeatureTable
from treespecies_app.models.registry import MODELS
from treespecies_app.models.scaling import fit_scaler, varying_columns
from treespecies_app.models.statistics.canonical import canonical_pairs, loadings
from treespecies_app.models.statistics.liddell import liddell_test
from treespecies_app.models.training import cross_validate
from treespecies_app.models.validation import flags, scorable, too_few_to_validate

SIGNIFICANT = 0.05
CROWNS_PER_COLUMN = 8  # with fewer, canonical correlations are high by chance alone
_MOST_PAIRS, _NAMED_COLUMNS = 10, 3


def feature_set_table(
    samples: TrainingSet,
    sets: Sequence[str],
    settings: ModelSettings,
    progress: Progress,
    conifers: Collection[str] | None = None,
    pairs: bool = True,
    workers: int | None = None,
) -> Findings:
    """Accuracy and kappa of each feature set against each grouping of the species."""
    species = sorted(set(samples.labels))
    conifers = likely_conifers(species) if conifers is None else _known(conifers, species)
    parts = {name: _with_features(samples, name, settings) for name in sets}
    cells = list(product(groupings(species, conifers, pairs), parts))
    if not cells:
        raise Refusal("Labels", "There is nothing to compare.", "Label at least two species.")
    quiet, left_blank = progress.quiet(), []

    def score(cell: tuple[Grouping, str]) -> Evaluation | None:
        grouping, name = cell
        try:
            return _validate(_regrouped(parts[name], grouping), settings, quiet)
        except Refusal as refusal:
            left_blank.append(refusal)
            return None

    results = map_threads(score, cells, workers, progress, "Comparing feature sets")
    scores = [result and result.accuracy for result in results]
    if not any(scores):
        raise left_blank[0] if left_blank else too_few_to_validate()
    if not all(scores):
        progress.warn("Some figures are blank: too few crowns, or features that do not vary.")
    first = next(result for result in results if result and result.accuracy)
    columns = {
        "grouping": np.array([grouping.title for grouping, _ in cells], object),
        "features": np.array([name for _, name in cells], object),
        "crowns": np.array([np.isin(samples.labels, list(g.classes)).sum() for g, _ in cells]),
        "accuracy": np.array([s.overall.value if s else np.nan for s in scores]),
        "kappa": np.array([s.kappa.value if s else np.nan for s in scores]),
    }
    named = ", ".join(conifers) or "none"
    how = f"{first.model_title}, {first.validation}"
    return CrossTable(columns, f"Overall accuracy (kappa) of {how}. Taken as conifers: {named}.")


def liddell(
    samples: TrainingSet,
    first: tuple[str, str],
    second: tuple[str, str],
    settings: ModelSettings,
    progress: Progress,
    workers: int | None = None,
) -> Findings:
    """Whether one of two (classifier, features) is right more often, on the same folds."""
    titles = [f"{MODELS[model].title} on {features}" for model, features in (first, second)]
    if first == second:
        raise Refusal(
            titles[0], "Both models are this one.", "Choose other classifiers or features."
        )
    if settings.validation == "hold-out":
        settings = replace(settings, validation="auto")  # the test needs one answer per crown
    jobs = []
    for model, features in (first, second):
        own = replace(settings, model=model)
        jobs.append((_with_features(samples, features, own), own))
    quiet = progress.quiet()
    results = map_threads(lambda job: _validate(*job, quiet), jobs, workers, progress, "Validating")
    accuracies: list[Accuracy] = [result.accuracy for result in results if result.accuracy]
    if len(accuracies) < 2:
        raise too_few_to_validate()
    tested = flags(samples.test, samples)
    scored = scorable(np.flatnonzero(tested if tested.any() else ~tested), samples)
    test = liddell_test(*((r.samples.predicted == samples.reference)[scored] for r in results))
    verdict = "The difference may well be chance."
    if test.p < SIGNIFICANT:
        verdict = f"{titles[test.only_second > test.only_first]} is right more often."
    columns = {
        "model": np.array(titles, object),
        "accuracy": np.array([accuracy.overall.value for accuracy in accuracies]),
        "kappa": np.array([accuracy.kappa.value for accuracy in accuracies]),
        "alone_right": np.array([test.only_first, test.only_second]),
        "p": np.full(2, test.p),
    }
    summary = (
        f"Both are right on {test.both:,} crowns and wrong on {test.neither:,}; only the first is "
        f"right on {test.only_first:,}, only the second on {test.only_second:,}. "
    )
    if test.only_first and test.only_second:
        summary += f"That ratio is {test.ratio:.2f} (95 %: {test.low:.2f} to {test.high:.2f}). "
    how = f"Measured by {results[0].validation}."
    return Findings(
        columns, f"{verdict} Liddell's exact test gives p = {test.p:.2g}. {summary}{how}"
    )


def canonical_correlation(
    features: FeatureTable, first: str, second: str, progress: Progress
) -> Findings:
    """How far two feature sets say the same, over the crowns that have both."""
    tables = [features_named(features, name) for name in (first, second)]
    rows = np.flatnonzero(np.all([np.isfinite(t.values).any(axis=1) for t in tables], axis=0))
    if len(rows) < CROWNS_PER_COLUMN:
        cause = f"Only {len(rows)} crowns have features of both."
        raise Refusal(f"{first} and {second}", cause, "Label more crowns, or choose other sets.")
    tables = [table.take(rows) for table in tables]
    for name, table in zip((first, second), tables, strict=True):
        if not varying_columns(table.values).any():
            raise Refusal(name, "It is the same in all crowns.", "Choose another feature set.")
    a, b = (fit_scaler(t, np.zeros(len(rows), int), 0).apply(t) for t in tables)
    most = len(rows) // CROWNS_PER_COLUMN
    pairs = canonical_pairs(a, b, most)
    if pairs.reduced:
        progress.warn(
            f"{len(rows):,} crowns are few for so many features, so each set is reduced to at most "
            f"{most} principal components."
        )
    shown = slice(_MOST_PAIRS)
    columns = {
        "pair": np.arange(1, len(pairs.p) + 1)[shown],
        "correlation": pairs.correlations[shown],
        "p": pairs.p[shown],
        "first_follows": _strongest(tables[0], pairs.first[:, shown]),
        "second_follows": _strongest(tables[1], pairs.second[:, shown]),
    }
    real = int(np.cumprod(pairs.p < SIGNIFICANT).sum())
    summary = (
        f"Correlation of {first} with {second}, on {len(rows):,} crowns. Pairs more alike than "
        f"chance would make them (Bartlett's test): {real} of {len(pairs.p)}."
    )
    return Findings(columns, summary)


def _validate(samples: TrainingSet, settings: ModelSettings, progress: Progress) -> Evaluation:
    return cross_validate(samples, replace(settings, feature_sets=""), progress)


def _with_features(samples: TrainingSet, name: str, settings: ModelSettings) -> TrainingSet:
    """Pixels belong to no feature set, so only a model that must have them gets them with one."""
    pixels = samples.data.pixels if name == ALL or MODELS[settings.model].needs else {}
    return replace(samples, data=CrownData(features_named(samples.data.features, name), pixels))


def _regrouped(samples: TrainingSet, grouping: Grouping) -> TrainingSet:
    rows = np.flatnonzero(np.isin(samples.labels, list(grouping.classes)))
    per_crown: dict[str, Any] = {
        k: v[rows] for k, v in vars(samples).items() if isinstance(v, np.ndarray)
    }
    per_crown["labels"] = np.array([grouping.classes[name] for name in per_crown["labels"]], object)
    if samples.original is not None:
        earlier = per_crown["original"]
        per_crown["original"] = np.array([grouping.classes.get(n, "") for n in earlier], object)
    return TrainingSet(samples.data.take(rows), unlabelled=samples.unlabelled, **per_crown)


def _known(conifers: Collection[str], species: Sequence[str]) -> list[str]:
    spelled = {name.casefold(): name for name in species}
    for name in conifers:
        if name.casefold() not in spelled:
            raise Refusal(name, "No crown has this label.", f"Choose from {', '.join(species)}.")
    return [spelled[name.casefold()] for name in conifers]


def _strongest(table: FeatureTable, variates: Array) -> Array:
    """For each weighted sum, the features that follow it most closely, with their correlations."""
    texts = []
    for column in loadings(table.values, variates).T:
        closest = np.argsort(-np.abs(column))[:_NAMED_COLUMNS]
        texts.append(", ".join(f"{table.names[i]} {column[i]:+.2f}" for i in closest if column[i]))
    return np.array(texts, object)
