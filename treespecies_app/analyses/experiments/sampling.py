"""The learning curve of Elektronika (2011), and the trimmed mean of Kulikova et al. (2007).

Both draw trees at random, as the papers do. Neighbours then train and test each other, so the
figures compare methods; the accuracy of a map comes from the blocked validation.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from treespecies_app.cache.workers import map_threads
from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.learning import CrownData, TrainingSet
from treespecies_app.core.pixels import CrownPixels
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.core.settings.model import ModelSettings
from treespecies_app.models import bayes, knn
from treespecies_app.models.metrics import confusion_matrix
from treespecies_app.models.model import fit_model
from treespecies_app.models.preparing import prepare, training_fold_of
from treespecies_app.models.training_fold import Classifier, TrainingFold
from treespecies_app.models.validation import scorable, trainable

_MAKERS: dict[str, Callable[[TrainingFold], Classifier]] = {
    "knn": knn.make_neighbours,
    "bayes-pixel": bayes.make_pixel,
    "bayes-mean": bayes.make_mean,
    "bayes-two-stage": bayes.make_two_stage,
}
_MOST_UNKNOWN_TREES = 300  # per draw
_TRIM = 0.05


@dataclass(frozen=True)
class LearningCurve:
    sizes: tuple[int, ...]  # training trees per species
    accuracy: dict[str, Array]  # by model: (sizes, repeats), the share of other trees it got right


@dataclass(frozen=True)
class HalfSplits:
    title: str
    classes: tuple[str, ...]
    accuracy: Array  # of each split
    best_confusion: Array  # rows are predicted

    @property
    def trimmed_mean(self) -> float:
        """The mean without the best and the worst 5 %."""
        cut = int(_TRIM * len(self.accuracy))
        return float(np.sort(self.accuracy)[cut : len(self.accuracy) - cut].mean())


def learning_curve(
    samples: TrainingSet, chosen: Settings, most_trees: int, repeats: int, progress: Progress
) -> LearningCurve:
    """A species with too few trees gives all but one. All models see the same draws."""
    settings, workers = replace(chosen.learning, model="bayes-mean"), chosen.computing.workers
    samples = prepare(samples, settings, progress)
    rows = _usable_rows(samples)
    names = [name for name in _MAKERS if samples.data.pixels or name != "bayes-pixel"]
    largest = np.unique(samples.labels[rows], return_counts=True)[1].max()
    sizes = tuple(range(1, min(most_trees, largest - 1) + 1))

    def experiment(draw: tuple[int, int]) -> list[float]:
        random = np.random.default_rng([settings.seed, *draw])
        known = _draw(samples, rows, lambda count: min(draw[0], count - 1), random)
        unknown = np.sort(random.permutation(np.setdiff1d(rows, known))[:_MOST_UNKNOWN_TREES])
        tested = samples.data.take(unknown)
        train_fold = _with_pool(
            training_fold_of(samples, known, _singles(samples), settings, progress), tested
        )
        found = []
        for name in names:
            progress.check()
            scores = _MAKERS[name](train_fold).scores(tested)
            seen = np.isfinite(scores).all(axis=1)
            right = (
                np.array(train_fold.classes, object)[scores.argmax(axis=1)]
                == samples.labels[unknown]
            )
            found.append(right[seen].mean() if seen.any() else np.nan)
        return found

    draws = [(size, repeat) for size in sizes for repeat in range(repeats)]
    found = np.array(map_threads(experiment, draws, workers, progress, "Drawing training trees"))
    by_model = found.T.reshape(len(names), len(sizes), repeats)
    return LearningCurve(sizes, dict(zip(names, by_model, strict=True)))


def half_splits(
    samples: TrainingSet,
    settings: ModelSettings,
    steps: Mapping[str, Sequence[str]],
    repeats: int,
    progress: Progress,
    workers: int | None,
) -> list[HalfSplits]:
    """For each titled choice of feature sets, the same halves of every species train and test."""
    rows, classes = _usable_rows(samples), np.unique(samples.labels)
    codes = np.searchsorted(classes, samples.labels)

    def try_sets(title: str) -> HalfSplits:
        chosen = replace(settings, feature_sets=",".join(steps[title]))
        ready = prepare(samples, chosen, progress)

        def split(repeat: int) -> Array:
            random = np.random.default_rng([settings.seed, repeat])
            known = _draw(samples, rows, lambda count: (count + 1) // 2, random)
            unknown = np.setdiff1d(rows, known)
            model, _ = fit_model(training_fold_of(ready, known, _singles(ready), chosen, progress))
            answers = np.array(model.classes, object)[model.classify(ready.data.take(unknown))[1]]
            return confusion_matrix(codes[unknown], np.searchsorted(classes, answers), len(classes))

        confusions = np.array(map_threads(split, range(repeats), workers, progress, title))
        accuracy = np.trace(confusions, axis1=1, axis2=2) / confusions.sum(axis=(1, 2))
        return HalfSplits(title, tuple(classes), accuracy, confusions[accuracy.argmax()])

    return [try_sets(title) for title in steps]


def _usable_rows(samples: TrainingSet) -> Array:
    rows = scorable(np.flatnonzero(trainable(samples)), samples)
    if len(set(samples.labels[rows])) == len(rows):
        cause = "No species has a second labelled crown to test on."
        raise Refusal("Labels", cause, "Label more crowns.")
    return rows


def _singles(samples: TrainingSet) -> Array:
    return np.arange(len(samples.labels))


def _draw(
    samples: TrainingSet, rows: Array, number: Callable[[int], int], random: np.random.Generator
) -> Array:
    """Of each species, `number` of its count of trees, and at least one."""
    labels = samples.labels[rows]
    groups = [random.permutation(rows[labels == name]) for name in np.unique(labels)]
    return np.sort(np.concatenate([group[: max(1, number(len(group)))] for group in groups]))


def _with_pool(train_fold: TrainingFold, unknown: CrownData) -> TrainingFold:
    """As in the paper, the two-stage classifier sorts the very trees that it is to classify."""

    def reading(source: str) -> Callable[[Progress], CrownPixels]:
        return lambda _: unknown.pixels[source]

    pixels = {name: replace(p, others=reading(name)) for name, p in train_fold.data.pixels.items()}
    return replace(
        train_fold,
        data=replace(train_fold.data, pixels=pixels),
        unlabelled=lambda: unknown.features,
    )
