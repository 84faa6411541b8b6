"""When the weights of Nguyen 2019 pay: the four SVMs, as the rare species get ever fewer labels."""

from dataclasses import replace
from itertools import product

import numpy as np

from treespecies_app.analyses.experiments.results import Thinning
from treespecies_app.cache.workers import map_threads
from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.learning import TrainingSet
from treespecies_app.core.numbers import percent
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.core.settings.model import ModelSettings
from treespecies_app.core.words import listed
from treespecies_app.models.metrics import confusion_matrix, figures
from treespecies_app.models.model import fit_model
from treespecies_app.models.preparing import prepare, training_fold_of
from treespecies_app.models.registry import MODELS, PAPER_SVMS
from treespecies_app.models.validation import (
    Split,
    flags,
    plan_holdout,
    scorable,
    trainable,
)

TUNINGS = {"ours": "our tuning", "paper": "paper's tuning"}
_FEWEST = 3  # crowns that a thinned species keeps


def thinning_experiment(
    samples: TrainingSet,
    settings: ModelSettings,
    progress: Progress,
    workers: int | None = None,
    steps: int = 4,
    repeats: int = 3,
) -> Thinning:
    """Each step halves the species that have fewer labels than the average; all are tuned anew.

    The paper's tuning is its literal grid and class weights on the features, for overall accuracy.
    """
    literal = {
        "svm_grid": "paper",
        "representation": "paper",
        "goal": "overall",
        "class_weights": "",
    }
    tunings = settings, Settings(learning=settings).changed({**literal, "balance": None}).learning
    samples = prepare(samples, replace(settings, model=PAPER_SVMS[0]), progress)
    classes, codes = np.unique(samples.labels, return_inverse=True)
    counts = np.bincount(codes[trainable(samples)], minlength=len(classes))
    rare = (counts > 0) & (
        (counts < counts[counts > 0].mean()) | (counts == counts[counts > 0].min())
    )
    rare[counts.argmax()] = False
    splits, how = _splits(samples, settings, repeats)
    if not splits or counts[rare].max() < 4 * _FEWEST:
        cause = "There are too few labelled crowns of the rarer species to thin them."
        raise Refusal("Labels", cause, f"Label at least {4 * _FEWEST} crowns of one of them.")
    shares, singles = 0.5 ** np.arange(steps)[::-1], np.arange(len(codes))

    def trial(case: tuple[ModelSettings, str, float, int]) -> Array:
        tuning, name, share, repeat = case
        split, random = splits[repeat], np.random.default_rng([settings.seed, repeat])
        rows = thinned(random.permutation(split.train), codes, rare, share)
        model, _ = fit_model(
            training_fold_of(samples, rows, singles, replace(tuning, model=name), progress)
        )
        tested = scorable(split.test, samples)
        answers = np.array(model.classes, object)[model.classify(samples.data.take(tested))[1]]
        return confusion_matrix(codes[tested], np.searchsorted(classes, answers), len(classes))

    cases = list(product(tunings, PAPER_SVMS, shares.tolist(), range(len(splits))))
    confusions = map_threads(trial, cases, workers, progress, "Thinning the rare species")
    shape = len(tunings), len(PAPER_SVMS), steps, len(splits), len(classes), -1
    found = figures(np.reshape(confusions, shape).sum(axis=3))
    words = f"Thinned: {listed(list(classes[rare]), 12)}. Tested on {how}, {len(splits)} times."
    titles, names = tuple(MODELS[name].title for name in PAPER_SVMS), tuple(map(str, classes))
    return Thinning(
        PAPER_SVMS,
        titles,
        TUNINGS,
        names,
        100 * shares,
        found.overall,
        found.mean_class,
        found.producer,
        words,
    )


def thinned(rows: Array, codes: Array, rare: Array, share: float) -> Array:
    """The first of each rare class's `rows`, so that a smaller share is part of a larger one."""
    parts = [rows[codes[rows] == code] for code in range(len(rare))]
    kept = [
        part[: max(round(share * len(part)), _FEWEST)] if thin else part
        for part, thin in zip(parts, rare, strict=True)
    ]
    return np.sort(np.concatenate(kept))


def _splits(
    samples: TrainingSet, settings: ModelSettings, repeats: int
) -> tuple[tuple[Split, ...], str]:
    if (test := flags(samples.test, samples)).any():
        split = Split(np.flatnonzero(trainable(samples)), np.flatnonzero(test))
        return (split,) * repeats, f"the separate test set of {test.sum():,} crowns"
    splits = plan_holdout(samples, replace(settings, holdout_repeats=repeats)).splits
    share = percent(settings.holdout_share)
    return splits, f"{share} of the crowns, alike in species, height and place"
