"""A model applied to many crowns, a chunk at a time."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from treespecies_app.cache.workers import map_threads
from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.learning import CrownData
from treespecies_app.core.numbers import percent
from treespecies_app.core.progress import Progress
from treespecies_app.core.words import listed
from treespecies_app.models.model import Model
from treespecies_app.models.shares import true_class_rates

CrownSource = Callable[[Array, bool], CrownData]  # rows, with pixels

_CHUNK, _CHUNK_WITH_PIXELS = 20_000, 500
_RANGE_SAMPLE = 20_000
_MANY_NOVEL = 0.1


class Classified(NamedTuple):
    predicted: Array  # int16, into the model's classes
    confidence: Array  # float32
    novel: Array
    rates: Array  # of `true_class_rates`


def classify(
    model: Model,
    count: int,
    crown_data: CrownSource,
    progress: Progress,
    workers: int | None,
    labelled: Array | None = None,
) -> Classified:
    """`labelled` marks the crowns of known species, which take no part in the rates."""
    result = Classified(
        np.zeros(count, np.int16), np.zeros(count, np.float32), np.zeros(count, bool), np.empty(0)
    )
    sample = np.arange(count) if labelled is None else np.flatnonzero(~labelled)
    sample = sample[:: 1 + len(sample) // _RANGE_SAMPLE]
    probabilities = np.zeros((len(sample), len(model.classes)))
    step = _CHUNK_WITH_PIXELS if model.needs_pixels else _CHUNK

    def classify_from(start: int) -> None:
        progress.check()
        rows = np.arange(start, min(start + step, count))
        found = model.predict(crown_data(rows, model.needs_pixels))
        result.predicted[rows], result.novel[rows] = found.predicted, found.novel
        result.confidence[rows] = found.probabilities[np.arange(len(rows)), found.predicted]
        own = slice(*np.searchsorted(sample, (start, start + step)))
        probabilities[own] = found.probabilities[sample[own] - start]

    map_threads(classify_from, range(0, count, step), workers, progress, "Classifying the crowns")
    if result.novel.sum() > _MANY_NOVEL * count:
        heights = model.familiar.heights
        covered = (
            f" (its crowns cover heights of {heights[0]:.0f} to {heights[1]:.0f} m)"
            if heights
            else ""
        )
        progress.warn(
            f"{percent(result.novel.mean())} of the crowns are unlike any that the model was "
            f"trained on{covered}. The measured accuracy does not hold for them; label some of "
            "them."
        )
    prior = model.calibration.prior
    return result._replace(rates=true_class_rates(probabilities, result.predicted[sample], prior))


def check_fits(
    model: Model, path: Path, count: int, crown_data: CrownSource, progress: Progress
) -> None:
    """Refuse crowns that lack the model's features, and warn when their ranges differ."""
    rows = np.arange(0, count, max(count // _RANGE_SAMPLE, 1))
    features = crown_data(rows, False).features
    present = set(features.names)
    sets = zip(model.feature_names, model.familiar.scaler.sets, strict=True)
    if missing := {name: its_set for name, its_set in sets if name not in present}:
        raise Refusal(
            path,
            f"The model needs features that are missing here: {listed(list(missing))}"
            f" (of the sets {listed(list(dict.fromkeys(missing.values())))}).",
            "Give the same kinds of input and feature sets as it was trained on, or train anew.",
        )
    if model.needs_pixels and not crown_data(rows[:1], True).pixels:
        cause = "The model was trained on image pixels, and there is no image here."
        raise Refusal(path, cause, "Add an image with the same bands, or train anew.")
    if len(rows) and (shifted := model.familiar.shifted(features.select(model.feature_names))):
        progress.warn(
            f"{len(shifted)} of the model's {len(model.feature_names)} features have another range"
            f" here than in training: {features.in_words(shifted)}. Another sensor, season or"
            " forest can make the map far less accurate than reported; check a sample of it."
        )
