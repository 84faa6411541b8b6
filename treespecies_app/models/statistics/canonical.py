"""Canonical correlation: how much of one set of features another set also holds."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from treespecies_app.core.arrays import Array


@dataclass(frozen=True)
class CanonicalPairs:
    """Pairs of weighted sums, one of each set, the most alike first."""

    correlations: Array
    p: Array  # Bartlett's test that this pair and all later ones are chance
    first: Array  # (crowns, pairs), each with a deviation of 1
    second: Array
    reduced: bool  # a set had too many independent columns, and its main components stood in


def canonical_pairs(first: Array, second: Array, most_columns: int) -> CanonicalPairs:
    """Both are (crowns, columns), without missing values."""
    bases = [_basis(matrix) for matrix in (first, second)]
    a, b = (basis[:, :most_columns] for basis in bases)
    turn_a, correlations, turn_b = np.linalg.svd(a.T @ b, full_matrices=False)
    correlations = correlations.clip(max=1)
    count, p, q, earlier = len(a), a.shape[1], b.shape[1], np.arange(len(correlations))
    unexplained = np.log(np.maximum(1 - correlations**2, 1e-300))
    statistic = -(count - 1 - (p + q + 1) / 2) * np.cumsum(unexplained[::-1])[::-1]
    chance = special.chdtrc((p - earlier) * (q - earlier), statistic)
    reduced = any(basis.shape[1] > most_columns for basis in bases)
    scale = np.sqrt(count)
    return CanonicalPairs(correlations, chance, a @ turn_a * scale, b @ turn_b.T * scale, reduced)


def loadings(columns: Array, variates: Array) -> Array:
    """(columns, pairs): each column's correlation with each weighted sum, where it has values."""
    found = np.zeros((columns.shape[1], variates.shape[1]))
    for index, column in enumerate(columns.T):
        known = np.isfinite(column)
        if known.sum() > 2 and np.ptp(column[known]):
            found[index] = np.corrcoef(column[known], variates[known].T)[0, 1:]
    return found


def _basis(matrix: Array) -> Array:
    """Orthonormal columns that span the centred matrix, its principal components first."""
    centred = matrix - matrix.mean(axis=0, dtype=np.float64)
    vectors, strengths, _ = np.linalg.svd(centred, full_matrices=False)
    # The features are float32, so a column that repeats others does so only to this precision.
    return vectors[:, strengths > 1e-5 * strengths.max(initial=0)]
