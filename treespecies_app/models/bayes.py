"""Bayes classifiers of trees by their envelopes (Elektronika ir elektrotechnika 2011)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.learning import CrownData
from treespecies_app.core.pixels import CrownPixels
from treespecies_app.models.pixel.envelopes import Envelopes, PixelEnvelopes, fit_envelopes
from treespecies_app.models.pixel.gaps import with_fallback
from treespecies_app.models.pixel.gaussians import Gaussians, fit_gaussians
from treespecies_app.models.pixel.voting import vote_scores
from treespecies_app.models.training_fold import Fit, TrainingFold, cross_fit, widen

_MOST_UNLABELLED = 20_000


@dataclass(frozen=True)
class Bayes:
    envelopes: Envelopes
    gaussians: Gaussians
    by_vote: bool  # of the single pixels (BP); else the envelope's mean is classified (BM)

    def scores(self, data: CrownData) -> Array:
        envelopes, gaussians = self.envelopes.of(data), self.gaussians
        means = envelopes.mean()
        if self.by_vote:
            choices = gaussians.log_densities(envelopes.values).argmax(axis=1)
            shares = envelopes.mean(np.eye(len(gaussians.classes))[choices])
            scores = vote_scores(shares, gaussians.distances(means))
        else:
            scores = gaussians.log_densities(means)
            scores -= scores.max(axis=1, keepdims=True)
        return widen(scores, gaussians.classes, gaussians.class_count)


def make_mean(train_fold: TrainingFold) -> Bayes:
    envelopes = fit_envelopes(train_fold)
    known = envelopes.of(train_fold.data)
    gaussians = fit_gaussians(known, train_fold.codes, train_fold.class_count, train_fold.settings)
    return Bayes(envelopes, gaussians, by_vote=False)


def make_pixel(train_fold: TrainingFold) -> Bayes:
    return _voting(make_mean(train_fold))


def make_two_stage(train_fold: TrainingFold) -> Bayes:
    """Each early stage sorts the unlabelled trees by their means, and learns from them too.

    Unlike in the paper, labelled trees keep their species, so that no class can drift or vanish.
    """
    bayes = make_mean(train_fold)
    others = _unlabelled(train_fold, bayes.envelopes)
    if others is None or not len(others.values):
        return _voting(bayes)
    trees, gaussians = (
        CrownPixels.concatenate([bayes.envelopes.of(train_fold.data), others]),
        bayes.gaussians,
    )
    for _ in range(train_fold.settings.bayes_stages - 1):
        train_fold.progress.check()
        clusters = gaussians.classes[gaussians.log_densities(others.mean()).argmax(axis=1)]
        codes = np.concatenate([train_fold.codes, clusters])
        gaussians = fit_gaussians(trees, codes, train_fold.class_count, train_fold.settings)
    return _voting(replace(bayes, gaussians=gaussians))


def fit_mean(train_fold: TrainingFold) -> Fit:
    return _fit(train_fold, make_mean, "a Bayes classifier of the mean of")


def fit_pixel(train_fold: TrainingFold) -> Fit:
    return _fit(train_fold, make_pixel, "a Bayes classifier with a vote among")


def fit_two_stage(train_fold: TrainingFold) -> Fit:
    stages = train_fold.settings.bayes_stages
    return _fit(train_fold, make_two_stage, f"a Bayes classifier in {stages} stages on")


def _fit(train_fold: TrainingFold, make: Callable[[TrainingFold], Bayes], words: str) -> Fit:
    envelopes = fit_envelopes(train_fold)
    fit = cross_fit(train_fold, make, f"{words} {envelopes.describe()}")
    return with_fallback(train_fold, fit)


def _voting(bayes: Bayes) -> Bayes:
    """A single vector's vote is its most probable class, and its densities say more."""
    return replace(bayes, by_vote=isinstance(bayes.envelopes, PixelEnvelopes))


def _unlabelled(train_fold: TrainingFold, envelopes: Envelopes) -> CrownPixels | None:
    if isinstance(envelopes, PixelEnvelopes):
        others = train_fold.data.pixels[envelopes.source].others
        return envelopes.cut(others(train_fold.progress)) if others else None
    if train_fold.unlabelled is None:
        return None
    pool = train_fold.unlabelled()
    return envelopes.of(CrownData(pool.take(slice(None, None, 1 + len(pool) // _MOST_UNLABELLED))))
