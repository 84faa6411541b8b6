"""Which crowns are held out, and when, to measure accuracy."""

from dataclasses import dataclass, replace

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.learning import TrainingSet
from treespecies_app.core.numbers import percent
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.model import ModelSettings
from treespecies_app.core.words import listed
from treespecies_app.models.folds import (
    assign_folds,
    blocks_of,
    choose_block_size,
    stratified_holdout,
)

_FEWEST_CROWNS = 6


@dataclass(frozen=True)
class Split:
    train: Array  # rows; never one that is excluded or of the test set
    test: Array


@dataclass(frozen=True)
class ValidationPlan:
    splits: tuple[Split, ...]  # none when there is a separate test set, or too few crowns
    units: Array  # per row: the plot or block that is kept together
    description: str


def too_few_to_validate() -> Refusal:
    return Refusal(
        "Labels", "There are too few labelled crowns to measure accuracy.", "Label more."
    )


def trainable(samples: TrainingSet) -> Array:
    return ~(flags(samples.excluded, samples) | flags(samples.test, samples))


def scorable(rows: Array, samples: TrainingSet) -> Array:
    """Less the labels that were accepted from a prediction, which test nothing."""
    return rows[samples.reference[rows] != ""]


def flags(values: Array | None, samples: TrainingSet) -> Array:
    return np.zeros(len(samples.labels), bool) if values is None else np.asarray(values, bool)


def plan_validation(
    samples: TrainingSet, settings: ModelSettings, progress: Progress
) -> ValidationPlan:
    usable, test = trainable(samples), flags(samples.test, samples)
    if not (samples.reference != "").any():
        progress.warn(
            "All labels were accepted from predictions, so none can test the model."
            " Check a sample of the map, or label some crowns yourself."
        )
    if test.any():
        _warn_of_twins(samples.data.features.values, usable, test, progress)
        _warn_of_unlearnt(samples.reference[test], samples.labels[usable], progress)
        units, _ = _units(samples, settings, Progress())
        return ValidationPlan((), units, f"a separate test set of {test.sum():,} crowns")
    plan = _plan_splits(samples, settings, progress)
    if samples.test is None:
        return plan
    progress.warn(
        "No tree of the test set labels a crown, so accuracy is measured on the training labels"
        " instead. Check the test trees' positions and coordinate system."
    )
    return replace(plan, description=f"{plan.description} (the test set could not be scored)")


def _warn_of_unlearnt(tested: Array, learnt: Array, progress: Progress) -> None:
    names, counts = np.unique(tested[~np.isin(tested, [*set(learnt), ""])], return_counts=True)
    if len(names):
        missing = listed([f"{name} ({count})" for name, count in zip(names, counts, strict=True)])
        progress.warn(
            f"{counts.sum():,} of the {len(tested):,} test crowns are of species that the model has"
            f" not learnt, and count as errors: {missing}. Add such trees to the training labels."
        )


def _plan_splits(
    samples: TrainingSet, settings: ModelSettings, progress: Progress
) -> ValidationPlan:
    codes, usable = np.unique(samples.labels, return_inverse=True)[1], trainable(samples)
    if usable.sum() < _FEWEST_CROWNS:
        progress.warn(
            f"{usable.sum()} labelled crowns are too few to measure accuracy. Label more crowns."
        )
        return ValidationPlan((), np.arange(len(codes)), "none: there are too few labelled crowns")
    if settings.validation == "hold-out":
        return plan_holdout(samples, settings)
    units, kind = _units(samples, settings, progress)
    folds = assign_folds(units, codes, settings.folds, settings.seed)
    splits = _splits([folds == fold for fold in np.unique(folds)], usable)
    return ValidationPlan(splits, units, f"{len(splits)}-fold cross-validation {kind}")


def _warn_of_twins(values: Array, usable: Array, test: Array, progress: Progress) -> None:
    """A tree that is listed in both files tests nothing but the model's memory."""
    measured = np.isfinite(values).any(axis=1)
    learnt = {row.tobytes() for row in values[usable & measured]}
    if twins := sum(row.tobytes() in learnt for row in values[test]):
        progress.warn(
            f"{twins:,} of the {test.sum():,} test crowns have exactly the features of a training"
            " crown. If they are the same trees, accuracy is too high: keep each in one set."
        )


def plan_holdout(samples: TrainingSet, settings: ModelSettings) -> ValidationPlan:
    codes = np.unique(samples.labels, return_inverse=True)[1]
    places, _ = _units(samples, settings, Progress())
    random, share = np.random.default_rng(settings.seed), settings.holdout_share
    tests = [
        stratified_holdout(codes, samples.height, places, share, random)
        for _ in range(settings.holdout_repeats)
    ]
    times = "once" if len(tests) == 1 else f"{len(tests)} times"
    words = (
        f"a hold-out of {percent(share)}, stratified by species, height and place, drawn {times}"
    )
    return ValidationPlan(_splits(tests, trainable(samples)), np.arange(len(codes)), words)


def _splits(tests: list[Array], usable: Array) -> tuple[Split, ...]:
    splits = (Split(np.flatnonzero(usable & ~test), np.flatnonzero(test)) for test in tests)
    return tuple(split for split in splits if len(split.train) and len(split.test))


def _units(samples: TrainingSet, settings: ModelSettings, progress: Progress) -> tuple[Array, str]:
    """What stays together in a fold, and that in words."""
    singles = np.arange(len(samples.labels)), "of randomly drawn crowns"
    if settings.validation == "random":
        return singles
    blocks = _blocks(samples, settings)
    names = np.full(len(samples.labels), "") if samples.groups is None else samples.groups
    named, asked = names != "", settings.validation
    plots = len(np.unique(names[named]))
    if asked == "blocks" and blocks:
        return blocks
    if asked == "blocks":
        progress.warn("The labelled crowns have no positions that span two spatial blocks.")
    few = f"There are fewer plots ({plots}) than folds ({settings.folds}), so accuracy is measured"
    if plots >= settings.folds or (plots > 1 and (asked == "plots" or not blocks)):
        if plots < settings.folds:
            progress.warn(f"{few} by leaving out one plot at a time.")
        others = plots + 1 + (blocks or singles)[0]
        return np.where(named, np.unique(names, return_inverse=True)[1], others), "by plot"
    if blocks and (plots or asked == "plots"):
        progress.warn(f"{few} by spatial block. It may be lower in stands unlike these plots.")
    if not blocks:
        progress.warn(
            "Without several plots or blocks, accuracy is measured on randomly drawn crowns."
            " Neighbours then train and test each other, so the figure may be too high."
        )
    return blocks or singles


def _blocks(samples: TrainingSet, settings: ModelSettings) -> tuple[Array, str] | None:
    if samples.xy is None or not np.isfinite(samples.xy).all():
        return None
    size = settings.block_size or choose_block_size(samples.xy, settings.folds)
    blocks = blocks_of(samples.xy, size)
    return (blocks, f"by spatial block ({size:g} m)") if blocks.max() > 0 else None
