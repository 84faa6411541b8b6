"""Crowns projected onto the discriminant axes of their spectra and features.

Distances among hundreds of bands mostly measure light and noise. Along these axes, one fewer than
there are classes, they measure what parts the species, which is what kernels, neighbours and
trees need.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.learning import CrownData
from treespecies_app.core.table import FeatureTable
from treespecies_app.models import forest
from treespecies_app.models.calibration import fit_calibration
from treespecies_app.models.linear import fit_discriminant
from treespecies_app.models.pixel.choice import richest_source, wants_axes
from treespecies_app.models.pixel.discriminant import fit_spectral
from treespecies_app.models.pixel.gaps import with_fallback
from treespecies_app.models.pixel.members import pixel_members
from treespecies_app.models.scaling import Scaler, Standardiser
from treespecies_app.models.training_fold import Classifier, Fit, TrainingFold

_LINEAR_RANGE = 6.0  # standard deviations along an axis; farther crowns are drawn in


@dataclass(frozen=True)
class Axes:
    members: tuple[Classifier, ...]  # linear discriminants
    centres: Array  # (members, classes)
    weights: Array  # of the members
    basis: Array  # (classes, axes)

    def place(self, scores: list[Array]) -> CrownData:
        """From each member's scores. One without an opinion counts as neutral."""
        stack = np.asarray(scores, float)
        stack = np.nan_to_num(stack - stack.mean(axis=2, keepdims=True) - self.centres[:, None])
        values = np.tensordot(self.weights, stack, 1) @ self.basis
        names = [f"axis{number}" for number in range(values.shape[1])]
        return CrownData(FeatureTable.of("axes", names, values))


@dataclass(frozen=True)
class OnAxes:
    axes: Axes
    classifier: Classifier

    def scores(self, data: CrownData) -> Array:
        scores = [member.scores(data) for member in self.axes.members]
        return self.classifier.scores(self.axes.place(scores))


def project(train_fold: TrainingFold) -> tuple[Axes, TrainingFold]:
    """Each discriminant counts as far as its held-out scores deserve."""
    fits = [fit_discriminant(train_fold), *pixel_members(train_fold, fit_spectral).values()]
    held_out, codes = [fit.held_out for fit in fits], train_fold.codes
    scales = np.array(
        [fit_calibration([s], codes, train_fold.checkable).weights[0] for s in held_out]
    )
    scaled = [scale * scores for scale, scores in zip(scales, held_out, strict=True)]
    weights = scales * fit_calibration(scaled, codes, train_fold.checkable).weights
    weights = weights if weights.any() else np.ones(len(fits))
    own = [fit.classifier.scores(train_fold.data) for fit in fits]
    centres = np.array([np.nanmean(s - s.mean(axis=1, keepdims=True), axis=0) for s in own])
    identity = np.eye(train_fold.class_count)
    axes = Axes(tuple(fit.classifier for fit in fits), centres, weights, identity)
    axes = replace(axes, basis=_whitening(axes.place(own).features.values, codes))
    data = axes.place(own)
    scaling = _one_scale(data.features)
    unseen = axes.place(held_out)
    return axes, replace(
        train_fold, data=data, unseen_data=unseen, scaling=scaling, unlabelled=None
    )


def _whitening(scores: Array, codes: Array) -> Array:
    """The classes' mean scores are the Mahalanobis products of their means: the metric."""
    products = np.array(
        [scores[codes == code].mean(axis=0) for code in range(scores.shape[1])], float
    )
    products -= products.mean(axis=0)
    values, vectors = np.linalg.eigh((products + products.T) / 2)
    kept = values > max(1e-3 * values[-1], 1e-12)
    return vectors[:, kept] / np.sqrt(values[kept]) if kept.any() else vectors[:, -1:]


def _one_scale(features: FeatureTable) -> Scaler:
    """Standardising each axis would make the weak ones count as much as the strong."""
    count, spread = len(features.names), max(np.sqrt(features.values.var(axis=0).mean()), 1e-9)
    zeros, ones = np.zeros(count, np.float32), np.ones(count, np.float32)
    reach = ones * np.float32(spread * _LINEAR_RANGE)
    return Scaler(
        features.sets, {}, Standardiser(np.arange(count), zeros, reach, zeros, ones / _LINEAR_RANGE)
    )


def on_axes(train_fold: TrainingFold, fit: Callable[[TrainingFold], Fit]) -> Fit:
    axes, projected = project(train_fold)
    found = fit(projected)
    source = "spectra and features" if richest_source(train_fold) else "features"
    method = f"{found.method}, on {axes.basis.shape[1]} discriminant axes of the {source}"
    classifier = OnAxes(axes, found.classifier)
    return with_fallback(train_fold, replace(found, classifier=classifier, method=method))


def fit_forest(train_fold: TrainingFold) -> Fit:
    return on_axes(train_fold, forest.fit) if wants_axes(train_fold) else forest.fit(train_fold)
