"""Accuracy as wrongly labelled crowns are added to training (Nguyen 2019, section 4.1)."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from treespecies_app.analyses.experiments.results import WrongLabels
from treespecies_app.cache.workers import map_threads
from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.learning import CrownData, TrainingSet
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.model import ModelSettings
from treespecies_app.core.table import FeatureTable
from treespecies_app.models.folds import stratified_holdout
from treespecies_app.models.metrics import confusion_matrix, figures
from treespecies_app.models.preparing import prepare, training_fold_of
from treespecies_app.models.registry import MODELS, PAPER_SVMS
from treespecies_app.models.svm.machine import fit_svc
from treespecies_app.models.svm.search import search_grid
from treespecies_app.models.svm.variants import check_size, weights_of
from treespecies_app.models.training_fold import TrainingFold
from treespecies_app.models.validation import (
    Split,
    flags,
    plan_holdout,
    scorable,
    trainable,
)

_MOST_WRONG = 1 / 3  # of the training crowns, as in the paper
_FEWEST_TRAINING = 9
_STAGE = "Adding wrong labels"


def wrong_label_experiment(
    samples: TrainingSet,
    settings: ModelSettings,
    progress: Progress,
    workers: int | None = None,
    models: Sequence[str] = ("svm", "wsvm-kmeans"),
    steps: int = 10,
    repeats: int = 10,
) -> WrongLabels:
    """Each SVM keeps the width and cost that it found on the clean labels; weights are redone."""
    if other := [name for name in models if name not in PAPER_SVMS]:
        cause = "The wrong-label experiment is made for the SVMs."
        raise Refusal(other[0], cause, f"Use any of {', '.join(PAPER_SVMS)}.")
    settings = replace(settings, representation="paper")  # the pool to mislabel has no pixels
    samples = prepare(samples, replace(settings, model=models[0]), progress)
    split, pool, how = _divide(samples, settings, progress)
    clean = training_fold_of(
        samples, split.train, np.arange(len(samples.labels)), settings, progress
    )
    if (
        len(clean) < _FEWEST_TRAINING
        or clean.class_count < 2
        or not (len(pool) and len(split.test))
    ):
        cause = "There are too few labelled crowns for the wrong-label experiment."
        raise Refusal("Labels", cause, "Label at least 15 crowns of each of two species.")
    check_size(clean)
    classes, codes = np.unique(samples.labels, return_inverse=True)
    among_all = np.searchsorted(classes, np.array(clean.classes, object))
    tested = samples.data.features.take(split.test)
    most = min(len(pool), round(len(clean) * _MOST_WRONG))
    added = np.unique(np.linspace(0, most, steps + 1).round().astype(int))

    def tune(name: str) -> tuple[float, float]:
        found = search_grid(clean, weights_of(clean, name))
        return found.gamma, found.cost

    tuned = map_threads(tune, models, workers, progress, "Tuning on the clean labels")

    def trial(case: tuple[int, int]) -> list[Array]:
        progress.check()
        train_fold = add_wrong_labels(
            clean, pool, case[0], np.random.default_rng([settings.seed, *case])
        )
        matrix, confusions = train_fold.scaler.apply(tested), []
        for name, parameters in zip(models, tuned, strict=True):
            weights = weights_of(train_fold, name)
            machine = fit_svc(
                train_fold.matrix, train_fold.codes, weights, train_fold.class_count, *parameters
            )
            predicted = among_all[machine.predict(matrix)]
            confusions.append(confusion_matrix(codes[split.test], predicted, len(classes)))
        return confusions

    trials = map_threads(trial, list(product(added, range(repeats))), workers, progress, _STAGE)
    found = figures(np.reshape(trials, (len(added), repeats, len(models), len(classes), -1)))
    overall, kappa, mean_class, producer = (
        values.mean(axis=1).swapaxes(0, 1)
        for values in (found.overall, found.kappa, found.mean_class, found.producer)
    )
    words = f"Trained on {len(clean):,} crowns and tested on {how}; means of {repeats} draws."
    titles, names = tuple(MODELS[name].title for name in models), tuple(map(str, classes))
    return WrongLabels(
        tuple(models), titles, names, len(clean), added, overall, kappa, mean_class, producer, words
    )


def add_wrong_labels(
    train_fold: TrainingFold, pool: FeatureTable, count: int, random: np.random.Generator
) -> TrainingFold:
    """`count` crowns of the pool, given random labels in the classes' present proportions."""
    rows = random.choice(len(pool), count, replace=False)
    places = ((np.arange(count) + random.random()) * len(train_fold) / max(count, 1)).astype(int)
    features = train_fold.data.features
    values = np.vstack([features.values, pool.values[rows]])
    source = train_fold.unlabelled

    def still_unlabelled() -> FeatureTable:
        """Left in the pool, an added crown would be its own nearest neighbour."""
        assert source
        crowns = source()
        return crowns.take(np.delete(np.arange(len(pool)), rows)) if crowns is pool else crowns

    return replace(
        train_fold,
        unlabelled=still_unlabelled if source else None,
        data=CrownData(replace(features, values=values)),
        codes=np.concatenate([train_fold.codes, np.sort(train_fold.codes)[places]]),
        folds=np.concatenate([train_fold.folds, np.zeros(count, np.int64)]),
    )


def _divide(
    samples: TrainingSet, settings: ModelSettings, progress: Progress
) -> tuple[Split, FeatureTable, str]:
    """The training and test crowns, the pool to mislabel, and the test crowns in words."""
    split = Split(np.flatnonzero(trainable(samples)), np.flatnonzero(flags(samples.test, samples)))
    how = "the separate test set of {:,}"
    if not len(split.test):
        split = next(
            iter(plan_holdout(samples, replace(settings, holdout_repeats=1)).splits), split
        )
        how = "{:,} others, alike in species, height and place"
    split = Split(split.train, scorable(split.test, samples))
    how = how.format(len(split.test))
    pool = samples.unlabelled() if samples.unlabelled else None
    if pool is not None and len(pool) >= _MOST_WRONG * len(split.train):
        return split, pool, how
    progress.warn(
        "There are too few unlabelled crowns to mislabel, so a quarter of the training crowns is"
        " held back for that."
    )
    codes = np.unique(samples.labels[split.train], return_inverse=True)[1]
    spare = stratified_holdout(codes, None, codes, 0.25, np.random.default_rng(settings.seed))
    return (
        Split(split.train[~spare], split.test),
        samples.data.features.take(split.train[spare]),
        how,
    )
