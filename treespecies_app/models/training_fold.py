"""What every classifier is given, and what it hands back.

A classifier is a function `fit(fold) -> Fit`. It sees one training fold and nothing else, so all
its scaling, weighting and tuning is covered by the validation around it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.learning import CrownData
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.model import ModelSettings
from treespecies_app.core.table import FeatureTable
from treespecies_app.models.calibration import log_loss, softmax
from treespecies_app.models.scaling import Scaler, fit_scaler


class Classifier(Protocol):
    """A frozen dataclass of arrays, plain values and other parts, listed in `models.parts`."""

    def scores(self, data: CrownData) -> Array:
        """(crowns, classes), like log-probabilities on any scale; a row of NaN means no opinion."""


@dataclass(frozen=True)
class Fit:
    classifier: Classifier
    held_out: Array  # the fold's own scores, each from a classifier that never saw its fold
    method: str  # what was fitted, as a phrase for the report
    decides: bool = True  # the top score is the answer; else calibrated probabilities decide
    weights: Array | None = None  # of the training crowns
    details: dict[str, Any] = field(default_factory=dict)  # plain JSON values for the report
    class_weights: Array | None = None
    # Of a classifier of pixels: for each pixel that it scores, the crown's row and the class.
    pixel_answers: Callable[[CrownData], tuple[Array, Array]] | None = None


@dataclass(frozen=True)
class TrainingFold:
    """Training crowns. Each of `classes` has at least one; `codes` index into them."""

    data: CrownData
    codes: Array
    classes: tuple[str, ...]
    folds: Array  # the inner fold of each crown; plots and neighbours share one
    settings: ModelSettings = field(default_factory=ModelSettings)
    progress: Progress = field(default_factory=Progress)
    unlabelled: Callable[[], FeatureTable] | None = None
    scaling: Scaler | None = None  # in place of standardising
    # Where `data` was itself fitted on the labels: each crown as it comes out when held out.
    unseen_data: CrownData | None = None

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def class_count(self) -> int:
        return len(self.classes)

    @cached_property
    def counts(self) -> Array:
        return np.bincount(self.codes, minlength=self.class_count)

    @cached_property
    def scaler(self) -> Scaler:
        return self.scaling or fit_scaler(self.data.features, self.codes, self.settings.seed)

    @cached_property
    def matrix(self) -> Array:
        """The features filled and standardised, float32."""
        return self.scaler.apply(self.data.features)

    @cached_property
    def unseen_matrix(self) -> Array:
        """As `matrix`, for scoring crowns that are held out."""
        unseen = self.unseen_data
        return self.matrix if unseen is None else self.scaler.apply(unseen.features)

    @cached_property
    def checkable(self) -> Array:
        """Crowns whose class also occurs outside their fold, so that their scores count."""
        cells = self.folds * self.class_count + self.codes
        return np.bincount(cells)[cells] < self.counts[self.codes]

    def splits(self) -> Iterator[tuple[Array, Array]]:
        """Rows to fit on and rows to score, for each inner fold that leaves two classes."""
        for fold in np.unique(self.folds):
            self.progress.check()
            inside = self.folds == fold
            if len(np.unique(self.codes[~inside])) > 1:
                yield np.flatnonzero(~inside), np.flatnonzero(inside)

    def take(self, rows: Array) -> "TrainingFold":
        """These rows, and only the classes among them."""
        present, codes = np.unique(self.codes[rows], return_inverse=True)
        classes = tuple(self.classes[code] for code in present)
        data, folds = self.data.take(rows), self.folds[rows]
        return replace(self, data=data, codes=codes, classes=classes, folds=folds, unseen_data=None)

    def select(self, names: tuple[str, ...]) -> "TrainingFold":
        """Only these features, and no pixels."""
        return replace(self, data=CrownData(self.data.features.select(names)))

    def blank_scores(self) -> Array:
        return np.full((len(self), self.class_count), np.nan)

    def loss(self, scores: Array) -> float:
        """The log loss of held-out log-probabilities; infinite when none can be checked."""
        rows = self.checkable & np.isfinite(scores).all(axis=1)
        return log_loss(softmax(scores[rows]), self.codes[rows]) if rows.any() else np.inf


def widen(scores: Array, present: Array, class_count: int) -> Array:
    """Scores of the `present` classes among all; an absent class ranks just below the last."""
    wide = np.repeat(scores.min(axis=1, keepdims=True) - 1e-3, class_count, axis=1)
    wide[:, present] = scores
    return wide


def held_out_scores(train_fold: TrainingFold, make: Callable[[TrainingFold], Classifier]) -> Array:
    scores, data = train_fold.blank_scores(), train_fold.unseen_data or train_fold.data
    for known, unseen in train_fold.splits():
        part = make(train_fold.take(known)).scores(data.take(unseen))
        scores[unseen] = widen(part, np.unique(train_fold.codes[known]), train_fold.class_count)
    return scores


def cross_fit(
    train_fold: TrainingFold, make: Callable[[TrainingFold], Classifier], method: str
) -> Fit:
    """The plain way to a `Fit`: `make` once per inner fold, and once on all crowns."""
    return Fit(make(train_fold), held_out_scores(train_fold, make), method)
