"""Stem diameters from crowns: a published allometry, corrected by what the field trees teach.

The correction is a Gaussian process over the crown features, with the allometry as its mean. With
few diameters it stays near the allometry, and with many it follows them.
"""

from dataclasses import dataclass, replace

import numpy as np

from treespecies_app.core.arrays import Array

_ASSUMED_HEIGHT = 20.0  # m; without any heights, the learnt correction takes up the difference
_MOST_LANDMARKS = 300
_CLIP = 3.0  # standard deviations; a crown unlike all in the field gets no wilder a correction
_CORRECTION_LIMITS = 0.4, 2.5  # times the allometry
# Prior standard deviations, in units of the scatter of single trees:
_LEVEL, _SIZE = 1.6, 0.5  # of the allometry's level, and of its slopes with height and area
_FEATURE_STRENGTHS = (0.0, 0.25, 0.5, 0.8, 1.3)  # the likeliest is taken
_SIZE_STEPS = 0.3, 0.6  # of log height and log area
# An interval starts from this scatter of the log diameter, worth so many trees.
_GENERAL_SCATTER, _GENERAL_WORTH = 0.4, 4


def published_diameter(height: Array, area: Array) -> Array:
    """In cm, by the global equation of Jucker et al. 2017; NaN without a height."""
    width = 2 * np.sqrt(area / np.pi)
    return np.asarray(0.557 * (np.maximum(height, 0) * width) ** 0.809 * np.exp(0.056**2 / 2))


@dataclass(frozen=True)
class CrownSizes:
    height: Array
    area: Array
    features: Array  # (crowns, features)

    def take(self, rows: Array) -> "CrownSizes":
        return CrownSizes(self.height[rows], self.area[rows], self.features[rows])


@dataclass(frozen=True)
class DiameterModel:
    usual_height: float
    usual_area: float
    centre: Array
    spread: Array  # infinite for a feature that says nothing
    landmarks: Array  # standardised features of some training crowns
    weights: Array

    def predict(self, crowns: CrownSizes) -> Array:
        prior, terms = self.terms(crowns)
        low, high = _CORRECTION_LIMITS
        corrected = prior + terms @ self.weights.astype(np.float32)
        return np.asarray(corrected.clip(low * prior, high * prior))

    def standardised(self, features: Array) -> Array:
        with np.errstate(invalid="ignore"):
            scaled = (features - self.centre) / self.spread
        scaled[~np.isfinite(scaled)] = 0
        return np.asarray(scaled.clip(-_CLIP, _CLIP) / np.float32(np.sqrt(len(self.centre) or 1)))

    def terms(self, crowns: CrownSizes) -> tuple[Array, Array]:
        """The allometry, and the columns that correct it: level, size, features, landmarks."""
        height = np.where(np.isnan(crowns.height), self.usual_height, crowns.height).clip(1.3)
        area, scaled = np.maximum(crowns.area, 0.1), self.standardised(crowns.features)
        prior = published_diameter(height, area)
        size = np.log([height / self.usual_height, area / self.usual_area]).T / _SIZE_STEPS
        columns = np.ones((len(area), 1)), size, scaled, _similarity(scaled, self.landmarks)
        terms = np.concatenate(columns, axis=1, dtype=np.float32)
        terms *= np.sqrt(prior)[:, None]  # thin stems need small corrections
        return prior, terms


def fit_diameters(crowns: CrownSizes, measured: Array) -> DiameterModel:
    from scipy.linalg import block_diag

    values = np.ma.masked_invalid(crowns.features.astype(np.float32))
    centre, spread = (part.filled(0).astype("f4") for part in (values.mean(0), values.std(0)))
    spread[spread <= 1e-6 * np.abs(centre)] = np.inf
    heights = crowns.height[np.isfinite(crowns.height)]
    height = max(float(np.median(heights)), 1.3) if len(heights) else _ASSUMED_HEIGHT
    area = max(float(np.median(crowns.area)), 0.1)
    model = DiameterModel(height, area, centre, spread, np.empty(0), np.empty(0))
    chosen = np.linspace(0, len(measured) - 1, min(len(measured), _MOST_LANDMARKS)).astype(int)
    landmarks = model.standardised(crowns.features[chosen])
    model = replace(model, landmarks=landmarks)
    prior, terms = model.terms(crowns)
    # Nyström's basis gives each weight an independent prior.
    strengths, axes = np.linalg.eigh(_similarity(landmarks, landmarks).astype(float))
    basis = block_diag(np.eye(3 + len(centre)), axes / np.sqrt(strengths.clip(1e-3)))
    basis /= np.sqrt(prior.mean())
    return replace(model, weights=basis @ _likeliest_ridge(terms @ basis, measured - prior))


def interval_factor(measured: Array, predicted: Array) -> float:
    """Dividing and multiplying by this gives a 95 % prediction interval; from held-out trees."""
    squares = (np.log(measured / predicted) ** 2).sum() + _GENERAL_WORTH * _GENERAL_SCATTER**2
    return float(np.exp(1.96 * np.sqrt(squares / (len(measured) + _GENERAL_WORTH))))


def _similarity(first: Array, second: Array) -> Array:
    exponent = first @ second.T
    exponent -= (first**2).sum(axis=1)[:, None] / 2
    exponent -= (second**2).sum(axis=1) / 2
    return np.asarray(np.exp(exponent, out=exponent))


def _likeliest_ridge(design: Array, target: Array) -> Array:
    """The posterior mean, under the strength of the features with most marginal likelihood."""
    from scipy.linalg import cho_factor, cho_solve

    gram, moment, fits = design.T @ design, design.T @ target, []
    for strength in _FEATURE_STRENGTHS:
        scale = np.r_[_LEVEL, _SIZE, _SIZE, np.full(len(gram) - 3, strength)]
        factor = cho_factor(gram * np.outer(scale, scale) + np.eye(len(gram)))
        weights = scale * cho_solve(factor, scale * moment)
        unexplained = max(target @ target - moment @ weights, 1e-9)
        cost = len(target) * np.log(unexplained) + 2 * np.log(np.diag(factor[0])).sum()
        fits.append((cost, weights))
    return np.asarray(min(fits, key=lambda fit: fit[0])[1])
