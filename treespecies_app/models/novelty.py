"""Crowns, and whole surveys, that are unlike what a model was trained on."""

from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.table import FeatureTable
from treespecies_app.models.distances import reduce_distances, squared_distances
from treespecies_app.models.scaling import Scaler, finite_quantiles
from treespecies_app.models.training_fold import TrainingFold

_MOST_REFERENCES = 2000
_MORE_MISSING = 0.25
_USUAL = (0.01, 0.99)
_HEIGHT_MARGIN = 0.1
_SHARE_OUTSIDE = 0.3  # of a survey's crowns, before a feature's range counts as different


@dataclass(frozen=True)
class AreaOfApplicability:
    """The area of applicability of Meyer and Pebesma (2021), with all features counting alike."""

    scaler: Scaler
    reference: Array  # training crowns, standardised
    limit: float  # squared distance to the nearest of them
    usual: Array  # (2, features): the range of the training crowns, less the extremes
    most_missing: float = 1.0  # share of a crown's features; filled gaps would look ordinary
    # Among hundreds of features, a sapling is no farther from the tall trees than they are apart.
    heights: tuple[float, float] | None = None

    def novel(self, features: FeatureTable, height: Array | None = None) -> Array:
        matrix = self.scaler.apply(features)
        nearest = reduce_distances(matrix, self.reference, 1, lambda d: d.min(axis=1))
        found = (nearest > self.limit) | (_missing(features) > self.most_missing)
        if self.heights and height is not None:
            found |= (height < self.heights[0]) | (height > self.heights[1])
        return found

    def shifted(self, features: FeatureTable) -> list[str]:
        """Features that are missing or beyond the usual range in many crowns, worst first."""
        low, high = self.usual
        outside = ((features.values < low) | (features.values > high)).mean(axis=0)
        outside[np.isfinite(low) & ~np.isfinite(features.values).any(axis=0)] = 1
        order = np.argsort(-outside, kind="stable")
        return [features.names[column] for column in order if outside[column] > _SHARE_OUTSIDE]


def _missing(features: FeatureTable) -> Array:
    return (~np.isfinite(features.values)).sum(axis=1) / max(len(features.names), 1)


def fit_applicability(train_fold: TrainingFold) -> AreaOfApplicability:
    """The limit is an outlier fence on how far training crowns lie from those of other folds."""
    rows = np.random.default_rng(train_fold.settings.seed).permutation(len(train_fold))[
        :_MOST_REFERENCES
    ]
    reference, folds = train_fold.matrix[rows], train_fold.folds[rows]
    distances = squared_distances(reference, reference)
    nearest = np.sqrt(distances.min(axis=1, where=folds[:, None] != folds, initial=np.inf))
    limit = np.inf
    if np.isfinite(nearest).all():
        low, high = np.quantile(nearest, (0.25, 0.75))
        limit = max(high + 3 * (high - low), np.quantile(nearest, 0.95), 0.1)
    usual = finite_quantiles(train_fold.data.features.values, _USUAL)
    most_missing = float(np.quantile(_missing(train_fold.data.features), 0.95)) + _MORE_MISSING
    heights = _covered_heights(train_fold.data.height)
    return AreaOfApplicability(
        train_fold.scaler, reference, float(limit) ** 2, usual, most_missing, heights
    )


def _covered_heights(height: Array | None) -> tuple[float, float] | None:
    """One stem matched to a shrub must not vouch for all shrubs, so the extremes are left out."""
    if height is None or not np.isfinite(height).any():
        return None
    low, high = finite_quantiles(height[:, None], _USUAL).ravel().tolist()
    return low * (1 - _HEIGHT_MARGIN), high * (1 + _HEIGHT_MARGIN)


Familiar = AreaOfApplicability  # the name in estimators that users have pickled
