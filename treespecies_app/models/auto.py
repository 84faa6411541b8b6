"""`auto`: unlike classifiers, combined as far as inner validation trusts each."""

from dataclasses import replace

import numpy as np

from treespecies_app.models import forest, kernel, linear
from treespecies_app.models.pixel.discriminant import fit_vote
from treespecies_app.models.pixel.gaps import with_fallback
from treespecies_app.models.pixel.members import beside_spectra, on_features, pixel_members
from treespecies_app.models.stacking import combine
from treespecies_app.models.training_fold import Fit, TrainingFold

_LEAST_IMPORTANCE = 1e-3


def fit(train_fold: TrainingFold) -> Fit:
    names = beside_spectra(train_fold)
    if 0 < len(names) < len(train_fold.data.features.names):
        fits = _feature_members(train_fold.select(names))
        of_features = {title: on_features(names, each) for title, each in fits.items()}
    else:
        of_features = _feature_members(train_fold)
    of_pixels = pixel_members(train_fold, fit_vote)
    return with_fallback(train_fold, combine(train_fold, of_features, of_pixels))


def _feature_members(train_fold: TrainingFold) -> dict[str, Fit]:
    trees = forest.fit_light(train_fold)
    assert isinstance(trees.classifier, forest.Forest)
    # In a kernel all features count alike, and the many that say nothing would blur it.
    scaler = train_fold.scaler.weighted(np.sqrt(trees.classifier.importance() + _LEAST_IMPORTANCE))
    return {
        "linear discriminant": linear.fit_discriminant(train_fold),
        "kernel logistic regression": kernel.fit(replace(train_fold, scaling=scaler)),
        "randomised trees": trees,
    }
