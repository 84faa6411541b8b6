"""A linear discriminant on the shape of the spectrum, steadied by the pixels within crowns.

A few hundred crowns cannot fix a covariance of hundreds of bands, but their many pixels show how
light and noise change a spectrum without changing the species. Their scatter is added to that
of the crowns, and so is what the crowns of one stand share, such as the haze of a flight line.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from treespecies_app.core.arrays import Array
from treespecies_app.core.learning import CrownData
from treespecies_app.core.pixels import CrownPixels
from treespecies_app.models.calibration import log_odds, softmax
from treespecies_app.models.pixel.choice import pixels_of
from treespecies_app.models.training_fold import Fit, TrainingFold, widen

_MOST_CHANNELS = 200  # neighbouring bands are averaged down to this many
_FLOOR = 0.02  # of the brightness; keeps the logarithm of a dark band quiet
_PIXEL_SCATTER = 0.5
_STAND_SCATTER = 3.0
_STAND_SIDE = 50.0  # m
_RIDGE = 5e-4
_TRUSTED_PIXELS = 15  # so many count half
_TEMPERATURE = 1.5  # spectra are far from normal, so a pixel's own odds are too sure


@dataclass(frozen=True)
class SpectralDiscriminant:
    source: str
    bands: int
    coefficients: Array
    intercepts: Array

    def scores(self, data: CrownData) -> Array:
        pixels = pixels_of(data, self.source, self.bands)
        spectra = pixels.mean(_log_shape(pixels), pixels.central)
        return np.asarray(spectra @ self.coefficients + self.intercepts)

    def pixel_scores(self, pixels: CrownPixels) -> Array:
        return np.asarray(_log_shape(pixels) @ self.coefficients + self.intercepts)


@dataclass(frozen=True)
class PixelVote:
    """A gap or a neighbour's branch can pull a mean spectrum anywhere, but has only its votes."""

    discriminant: SpectralDiscriminant
    prior: Array

    def scores(self, data: CrownData) -> Array:
        pixels = pixels_of(data, self.discriminant.source, self.discriminant.bands)
        return self.pooled(pixels, self.discriminant.pixel_scores(pixels))

    def pooled(self, pixels: CrownPixels, scores: Array) -> Array:
        probabilities = softmax(scores / _TEMPERATURE + np.log(self.prior))
        return log_odds(pixels.mean(probabilities, pixels.central * pixels.brightness))


class _Scatter(NamedTuple):
    products: Array  # of the pixels' differences from their crown's mean
    pixels: int


class _Crowns(NamedTuple):
    spectra: Array
    codes: Array
    pixels: Array
    stands: Array


def fit_spectral(train_fold: TrainingFold, source: str) -> Fit:
    pixels = train_fold.data.pixels[source]
    classifier, held_out = _fit_pixels(train_fold, source)
    method = (
        f"a linear discriminant on the brightness-normalised pixels of {classifier.bands} bands"
    )
    return Fit(classifier, pixels.mean(held_out, pixels.central), method, decides=False)


def fit_vote(train_fold: TrainingFold, source: str) -> Fit:
    discriminant, held_out = _fit_pixels(train_fold, source)
    vote = PixelVote(discriminant, train_fold.counts / len(train_fold))
    method = (
        f"the pixels' mean probabilities, by a linear discriminant on {discriminant.bands} bands"
    )
    return Fit(vote, vote.pooled(train_fold.data.pixels[source], held_out), method, decides=False)


def _fit_pixels(train_fold: TrainingFold, source: str) -> tuple[SpectralDiscriminant, Array]:
    """The discriminant, and each pixel's scores from one that never saw its fold."""
    pixels = train_fold.data.pixels[source]
    shapes, seen = _log_shape(pixels), pixels.counts > 0
    spectra = pixels.mean(shapes, pixels.central)
    east, north = (pixels.mean(pixels.extras[axis]) // _STAND_SIDE for axis in "xy")
    crowns = _Crowns(spectra, train_fold.codes, pixels.counts, east + 1j * north)
    by_fold, fold_of_pixel = {}, train_fold.folds[pixels.crown]
    for fold in np.unique(train_fold.folds):
        own = fold_of_pixel == fold
        part = shapes[own] - spectra.astype(np.float32)[pixels.crown[own]]
        by_fold[fold] = _Scatter((part.T @ part).astype(np.float64), len(part))

    def solve(rows: Array) -> tuple[Array, Array, Array]:
        parts = [by_fold[fold] for fold in np.unique(train_fold.folds[rows])]
        within = sum(part.products for part in parts) / sum(part.pixels for part in parts)
        return _discriminant(_Crowns(*(column[rows] for column in crowns)), np.asarray(within))

    held_out = train_fold.blank_scores()[pixels.crown]
    for known, unseen in train_fold.splits():
        if seen[known].any():
            present, coefficients, intercepts = solve(known[seen[known]])
            own = np.isin(pixels.crown, unseen)
            scores = shapes[own] @ coefficients + intercepts
            held_out[own] = widen(scores, present, train_fold.class_count)
    present, coefficients, intercepts = solve(np.flatnonzero(seen))
    # A class that the image never sees gets the score of the average crown: no evidence either way.
    all_coefficients = np.zeros((spectra.shape[1], train_fold.class_count))
    all_intercepts = np.zeros(train_fold.class_count)
    all_coefficients[:, present], all_intercepts[present] = coefficients, intercepts
    bands = pixels.values.shape[1]
    return SpectralDiscriminant(source, bands, all_coefficients, all_intercepts), held_out


def _log_shape(pixels: CrownPixels) -> Array:
    values = pixels.values
    step = -(-values.shape[1] // _MOST_CHANNELS)
    end = values.shape[1] // step * step
    shapes = values[:, :end:step].copy()
    for first in range(1, step):
        shapes += values[:, first:end:step]
    shapes /= step * pixels.brightness[:, None]
    return np.log(np.clip(shapes, 0, 1e3, out=shapes) + np.float32(_FLOOR), out=shapes)


def _discriminant(crowns: _Crowns, within: Array) -> tuple[Array, Array, Array]:
    """The classes present, with their coefficients and intercepts."""
    spectra, weights = crowns.spectra, crowns.pixels / (crowns.pixels + _TRUSTED_PIXELS)
    present, index = np.unique(crowns.codes, return_inverse=True)
    centre, means = spectra.mean(axis=0), _group_means(spectra, index, weights)
    residuals = spectra - means[index]
    stand = np.unique(crowns.stands, return_inverse=True)[1]
    shared = _group_means(residuals, stand, weights)[stand]
    covariance = _PIXEL_SCATTER * within
    for part, share in ((residuals, 1.0), (shared, _STAND_SCATTER)):
        covariance = covariance + share * (part.T * weights) @ part / weights.sum()
    # Where bands outnumber crowns and pixels say little, the ridge has to do more.
    ridge = _RIDGE * max(1.0, (2 * len(centre) / len(spectra)) ** 2)
    covariance += np.diag(ridge * (np.diag(within) + spectra.var(axis=0)) + 1e-10)
    offsets = (means - centre).T
    coefficients = cho_solve(cho_factor(covariance), offsets)
    return present, coefficients, -((centre + offsets.T / 2).T * coefficients).sum(axis=0)


def _group_means(values: Array, groups: Array, weights: Array) -> Array:
    summing = (groups == np.arange(groups.max() + 1)[:, None]) * weights
    return np.asarray(summing @ values / summing.sum(axis=1, keepdims=True))
