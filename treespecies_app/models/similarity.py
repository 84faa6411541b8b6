"""A space of few axes in which similar crowns lie close together. It needs no labels."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.table import FeatureTable
from treespecies_app.models.distances import squared_distances

_AXES = 48
_PLACE = "terrain"  # says where a tree stands, not what it looks like
_LARGEST_SET = 40  # a spectrum's hundreds of bands count as no more features than this
_GROUPED_SAMPLE, _ROUNDS = 4000, 20


@dataclass(frozen=True)
class Embedding:
    """Principal components of the standardised features, less their outliers."""

    low: Array
    high: Array
    mean: Array
    axes: Array  # (features, axes); the scores have a mean variance of 1

    @classmethod
    def fit(cls, sample: FeatureTable) -> "Embedding":
        values = np.where(np.isfinite(sample.values), sample.values, np.nan)
        values[:, np.isnan(values).all(axis=0)] = 0
        low, high = np.nanpercentile(values, (2, 98), axis=0).astype(np.float32)
        mean = np.nanmean(values.clip(low, high), axis=0)
        centred = np.nan_to_num(values.clip(low, high) - mean).astype(float)
        sizes, spread = Counter(sample.sets), centred.std(axis=0)
        weights = [(name != _PLACE) * min(1, _LARGEST_SET / sizes[name]) for name in sample.sets]
        scale = np.sqrt(weights) / np.where(high > low, spread, np.inf)
        scaled = centred * scale
        variance, vectors = np.linalg.eigh(scaled.T @ scaled / len(scaled))
        axes = scale[:, None] * vectors[:, -_AXES:] / np.sqrt(variance[-_AXES:].mean() or 1)
        return cls(low, high, mean, axes.astype(np.float32))

    def apply(self, values: Array) -> Array:
        centred = values.clip(self.low, self.high)
        centred -= self.mean
        centred[np.isnan(centred)] = 0
        return np.asarray(centred @ self.axes)


def find_groups(scores: Array, count: int) -> tuple[Array, Array]:
    """Each crown's group by k-means, and its squared distance from the middle of that group."""
    sample = scores[:: len(scores) // _GROUPED_SAMPLE + 1]
    # Starting from crowns at random puts many groups where crowns are many, and none on outliers.
    centres = np.random.default_rng(0).permutation(np.unique(sample, axis=0))[:count]
    for _ in range(_ROUNDS):
        group = squared_distances(sample, centres).argmin(axis=1)
        centres = np.array([sample[group == number].mean(axis=0) for number in np.unique(group)])
    distances = squared_distances(scores, centres)
    return distances.argmin(axis=1), distances.min(axis=1)
