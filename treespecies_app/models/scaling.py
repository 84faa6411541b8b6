"""Features made fit to learn from: gaps filled, long tails drawn in, all on one scale."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.registry import Entry
from treespecies_app.core.table import FeatureTable

# The 10th to 90th percentiles of a normal distribution span 2.56 standard deviations, and
# arcsinh begins to bend at about two of them.
_LINEAR_RANGE = 2 / 2.56


class Transform(Protocol):
    def apply(self, values: Array) -> Array:
        """(crowns, new columns) from (crowns, columns); both may hold NaN."""


TRANSFORMS = (
    Entry("fourier", "Principal components", "models.components:fit_fourier"),
    Entry("shape", "Distance to each class's nearest outline", "models.pixel.shape_distance:fit"),
)


@dataclass(frozen=True)
class Standardiser:
    """arcsinh((x - median) / spread), then to mean 0 and variance 1. A gap takes the median."""

    columns: Array  # those that vary
    median: Array
    spread: Array
    mean: Array
    deviation: Array

    def apply(self, values: Array) -> Array:
        matrix = _compress(np.take(values, self.columns, axis=1), self.median, self.spread)
        matrix -= self.mean
        matrix /= self.deviation
        return matrix


def _compress(values: Array, median: Array, spread: Array) -> Array:
    with np.errstate(over="ignore", invalid="ignore"):
        matrix = np.subtract(values, median, dtype=np.float32)
        matrix /= spread
    matrix[~np.isfinite(matrix)] = 0
    return np.arcsinh(matrix, out=matrix)


def varying_columns(values: Array) -> Array:
    """Whether each column has two different finite values."""
    finite = np.isfinite(values)
    highest = values.max(axis=0, where=finite, initial=-np.inf)
    return highest > values.min(axis=0, where=finite, initial=np.inf)


def finite_quantiles(values: Array, shares: tuple[float, ...]) -> Array:
    """(shares, columns); NaN for a column without a finite value."""
    finite = np.isfinite(values)
    ordered = np.sort(np.where(finite, values, np.nan), axis=0)
    rows = np.rint(np.outer(shares, np.maximum(finite.sum(axis=0) - 1, 0))).astype(int)
    return np.take_along_axis(ordered, rows, axis=0)


def fit_standardiser(values: Array) -> Standardiser:
    values = np.asarray(values, np.float32)
    columns = np.flatnonzero(varying_columns(values))
    values = values[:, columns]
    least, low, median, high, most = finite_quantiles(values, (0, 0.1, 0.5, 0.9, 1))
    halves = np.where(high > low, high / 2 - low / 2, most / 2 - least / 2)
    spread = np.maximum(halves, np.finfo(np.float32).tiny).astype(np.float64) * 2 * _LINEAR_RANGE
    spread = np.minimum(spread, np.finfo(np.float32).max).astype(np.float32)
    matrix = _compress(values, median, spread)
    deviation = np.maximum(matrix.std(axis=0), np.float32(1e-6))
    return Standardiser(columns, median, spread, matrix.mean(axis=0), deviation)


@dataclass(frozen=True)
class Scaler:
    """For tables with the columns, in order, of the one it was fitted on."""

    sets: tuple[str, ...]
    transforms: dict[str, Transform]
    standardiser: Standardiser

    def apply(self, features: FeatureTable) -> Array:
        """(crowns, at least one column) float32, all finite."""
        matrix = self.standardiser.apply(_transformed(features.values, self.sets, self.transforms))
        return matrix if matrix.shape[1] else np.zeros((len(matrix), 1), np.float32)

    def weighted(self, weights: Array) -> "Scaler":
        """Each column of the matrix in proportion to its weight, with the same total variance."""
        factors = (weights / np.sqrt(np.mean(weights**2))).astype(np.float32)
        own = self.standardiser
        return replace(self, standardiser=replace(own, deviation=own.deviation / factors))


def _transformed(values: Array, sets: tuple[str, ...], transforms: dict[str, Transform]) -> Array:
    if not transforms:
        return values
    names = np.array(sets)
    parts = [transform.apply(values[:, names == name]) for name, transform in transforms.items()]
    return np.hstack([values[:, ~np.isin(names, list(transforms))], *parts])


def fit_scaler(features: FeatureTable, codes: Array, seed: int) -> Scaler:
    names, sets = np.array(features.names, object), np.array(features.sets)
    transforms = {
        entry.name: entry.load()(features.select(list(names[sets == entry.name])), codes, seed)
        for entry in TRANSFORMS
        if entry.name in features.sets
    }
    standardiser = fit_standardiser(_transformed(features.values, features.sets, transforms))
    return Scaler(features.sets, transforms, standardiser)
