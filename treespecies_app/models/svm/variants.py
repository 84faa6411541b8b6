"""The four classifiers that Nguyen 2019 compares. They differ only in their weights."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.learning import CrownData
from treespecies_app.core.table import FeatureTable
from treespecies_app.models.axes import on_axes
from treespecies_app.models.class_weights import PAPER_BALANCE, class_weights, stated_weights
from treespecies_app.models.pixel.choice import wants_axes
from treespecies_app.models.scaling import Scaler
from treespecies_app.models.svm.machine import WeightedSVC, fit_svc
from treespecies_app.models.svm.sample_weights import kmeans_weights, neighbour_weights
from treespecies_app.models.svm.search import grid_of, search_grid
from treespecies_app.models.training_fold import Fit, TrainingFold

_MOST_SAMPLES = 12_000  # whose kernel takes 0.6 GB, in several copies
_MOST_CLASSES = 40  # which make 780 pairs
_FIRST_CHUNK, _POOL_CHUNK = 2**12, 2**17


@dataclass(frozen=True)
class SvmClassifier:
    scaler: Scaler
    machine: WeightedSVC

    def scores(self, data: CrownData) -> Array:
        return self.machine.scores(self.scaler.apply(data.features))


def _class_weights(train_fold: TrainingFold, variant: str) -> Array:
    balance = PAPER_BALANCE if train_fold.settings.balance is None else train_fold.settings.balance
    by_class = class_weights(train_fold.counts, 0 if variant == "svm" else balance)
    return by_class * stated_weights(train_fold.classes, train_fold.settings.class_weights)


def weights_of(train_fold: TrainingFold, variant: str) -> Array:
    """The class weight times the weight within the class (equation 4)."""
    weights = _class_weights(train_fold, variant)[train_fold.codes]
    if variant == "wsvm-kmeans":
        return weights * kmeans_weights(
            train_fold.matrix, train_fold.codes, train_fold.settings.seed
        )
    if variant == "wsvm-unlabeled":
        return weights * _unlabelled_weights(train_fold)
    return weights


def _unlabelled_weights(train_fold: TrainingFold) -> Array:
    if train_fold.unlabelled and len(pool := train_fold.unlabelled()):
        return neighbour_weights(train_fold.matrix, train_fold.codes, _scaled(train_fold, pool))
    train_fold.progress.warn(
        "There are no unlabelled crowns, so wsvm-unlabeled measures density among labelled ones."
    )
    return neighbour_weights(
        train_fold.matrix, train_fold.codes, [train_fold.matrix], skip_nearest=True
    )


def _scaled(train_fold: TrainingFold, pool: FeatureTable) -> Iterator[Array]:
    # A small first part gives every sample some neighbours, against which the rest is pruned.
    for start in range(_FIRST_CHUNK - _POOL_CHUNK, len(pool), _POOL_CHUNK):
        train_fold.progress.check()
        yield train_fold.scaler.apply(pool.take(slice(max(start, 0), start + _POOL_CHUNK)))


def check_size(train_fold: TrainingFold) -> None:
    if len(train_fold) > _MOST_SAMPLES or train_fold.class_count > _MOST_CLASSES:
        cause = f"An SVM takes at most {_MOST_SAMPLES:,} crowns in {_MOST_CLASSES} classes."
        raise Refusal("Labels", cause, "Use the auto or the forest classifier.")


def _fit(train_fold: TrainingFold, variant: str, weighting: str) -> Fit:
    check_size(train_fold)
    if not wants_axes(train_fold):
        return _tune(train_fold, weights_of(train_fold, variant), variant, weighting)

    def fit(projected: TrainingFold) -> Fit:
        # Unlabelled crowns come without their pixels, so their density is that of the features.
        weights = weights_of(train_fold if variant == "wsvm-unlabeled" else projected, variant)
        return _tune(projected, weights, variant, weighting)

    return on_axes(train_fold, fit)


def _tune(train_fold: TrainingFold, weights: Array, variant: str, weighting: str) -> Fit:
    found = search_grid(train_fold, weights)
    machine = fit_svc(
        train_fold.matrix,
        train_fold.codes,
        weights,
        train_fold.class_count,
        found.gamma,
        found.cost,
    )
    method = (
        f"a one-against-one SVM with an RBF kernel{weighting} (Nguyen 2019), with gamma"
        f" {found.gamma:.3g} and cost {found.cost:.3g} chosen from 11 widths and 8 costs"
    )
    gammas, costs = grid_of(train_fold, weights)
    grid = {
        "gamma": found.gamma,
        "cost": found.cost,
        "gammas": gammas.tolist(),
        "costs": costs.tolist(),
        "scores": np.round(found.scores, 4).tolist(),
    }
    classifier = SvmClassifier(train_fold.scaler, machine)
    return Fit(
        classifier,
        found.held_out,
        method,
        weights=weights,
        details={"grid": grid},
        class_weights=_class_weights(train_fold, variant),
    )


def fit_plain(train_fold: TrainingFold) -> Fit:
    return _fit(train_fold, "svm", "")


def fit_class_weighted(train_fold: TrainingFold) -> Fit:
    return _fit(train_fold, "wsvm-class", " and class weights")


def fit_kmeans(train_fold: TrainingFold) -> Fit:
    return _fit(train_fold, "wsvm-kmeans", ", class weights and k-means sample weights")


def fit_unlabelled(train_fold: TrainingFold) -> Fit:
    return _fit(train_fold, "wsvm-unlabeled", ", class weights and unlabelled-neighbour weights")
