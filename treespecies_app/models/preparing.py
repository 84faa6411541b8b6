"""A training set checked, and cut down to what the chosen model learns from."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.learning import CrownData, TrainingSet
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.model import ModelSettings, parse_class_weights
from treespecies_app.core.table import FeatureTable
from treespecies_app.core.words import listed
from treespecies_app.models.folds import inner_folds
from treespecies_app.models.pixel.choice import as_in_paper
from treespecies_app.models.registry import BLIND_TO_PIXELS, MODELS
from treespecies_app.models.scaling import TRANSFORMS, varying_columns
from treespecies_app.models.training_fold import TrainingFold
from treespecies_app.models.validation import trainable

SMALLEST_CHECKABLE_CLASS = 5
MOST_CLASSES = 100


def prepare(samples: TrainingSet, settings: ModelSettings, progress: Progress) -> TrainingSet:
    entry, usable = MODELS[settings.model], trainable(samples)
    if (count := len(set(samples.labels))) > MOST_CLASSES:
        cause = f"There are {count:,} classes, and the limit is {MOST_CLASSES}."
        raise Refusal("Labels", cause, "Check that the labels are species, or group them.")
    _check_classes(samples.labels[usable], settings, progress)
    blind = entry.name in BLIND_TO_PIXELS and as_in_paper(settings)
    pixels = {} if blind else samples.data.pixels
    if entry.needs == "pixels" and not pixels:
        cause = "This classifier learns from image pixels, and there are none."
        raise Refusal(entry.name, cause, "Add an image, or choose another classifier.")
    features = _chosen_sets(samples.data.features, settings)
    names = _informative(features.take(usable), progress)
    if not names and (not pixels or entry.name in BLIND_TO_PIXELS):
        cause = "No feature differs between the labelled crowns: all are constant or empty."
        raise Refusal("Features", cause, "Check the input, or choose other feature sets.")
    data = CrownData(features.select(names), pixels, samples.data.height)
    return replace(samples, data=data, unlabelled=_shared_pool(samples.unlabelled, names))


def _shared_pool(
    source: Callable[[], FeatureTable] | None, names: list[str]
) -> Callable[[], FeatureTable] | None:
    """The unlabelled crowns, read at most once however many folds ask."""
    if source is None:
        return None
    read, lock = cache(lambda: source().select(names)), threading.Lock()

    def pool() -> FeatureTable:
        with lock:
            return read()

    return pool


def training_fold_of(
    samples: TrainingSet, rows: Array, units: Array, settings: ModelSettings, progress: Progress
) -> TrainingFold:
    classes, codes = np.unique(samples.labels[rows], return_inverse=True)
    folds = inner_folds(units[rows], codes, settings.seed)
    data, names = samples.data.take(rows), tuple(map(str, classes))
    return TrainingFold(data, codes, names, folds, settings, progress, samples.unlabelled)


def _check_classes(labels: Array, settings: ModelSettings, progress: Progress) -> None:
    classes, counts = np.unique(labels, return_counts=True)
    if len(classes) < 2:
        found = f"All labelled crowns are {classes[0]}" if len(classes) else "No crown is labelled"
        raise Refusal(
            "Labels", f"{found}, so there is nothing to tell apart.", "Label at least two species."
        )
    small = [
        f"{c} ({n})" for c, n in zip(classes, counts, strict=True) if n < SMALLEST_CHECKABLE_CLASS
    ]
    if small:
        progress.warn(
            f"Too few labelled crowns to learn or check reliably: {listed(small)}."
            " Label more of them, or group them with another class."
        )
    known = {name.casefold() for name in classes}
    unknown = [n for n in parse_class_weights(settings.class_weights) if n.casefold() not in known]
    if unknown:
        progress.warn(f"The weight of {listed(unknown)} is ignored: there is no such class.")


def _chosen_sets(features: FeatureTable, settings: ModelSettings) -> FeatureTable:
    chosen = {name.strip() for name in settings.feature_sets.split(",")} - {""}
    if not chosen:
        return features
    if not chosen & set(features.sets):
        computed = ", ".join(dict.fromkeys(features.sets))
        cause = f"None of the chosen sets ({settings.feature_sets}) has been computed."
        raise Refusal("Feature sets", cause, f"Choose from {computed}.")
    pairs = zip(features.names, features.sets, strict=True)
    return features.select([name for name, its_set in pairs if its_set in chosen])


def _informative(features: FeatureTable, progress: Progress) -> list[str]:
    names = np.array(features.names, object)
    infinite = list(names[np.isinf(features.values).any(axis=0)])
    if infinite:
        progress.warn(f"Infinite values are treated as missing in: {features.in_words(infinite)}.")
    # A transform counts on all the columns of its set.
    whole = np.isin(features.sets, [entry.name for entry in TRANSFORMS])
    keep = varying_columns(features.values) | whole
    if keep.any() and not keep.all():
        left_out = features.in_words(list(names[~keep]))
        progress.warn(f"Constant or empty in the labelled crowns, and left out: {left_out}.")
    return list(names[keep])
