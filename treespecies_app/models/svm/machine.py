"""A one-against-one RBF SVM with a weight per sample (Nguyen 2019, equation 3)."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.models.distances import kernel_product, rbf, squared_distances

_TOLERANCE = 1e-4


@dataclass(frozen=True)
class WeightedSVC:
    """One column of `coefficients` per pair of classes; a positive decision is for the first."""

    vectors: Array
    gamma: float
    coefficients: Array
    intercepts: Array
    class_count: int

    def decisions(self, matrix: Array) -> Array:
        return kernel_product(matrix, self.vectors, self.gamma, self.coefficients) + self.intercepts

    def scores(self, matrix: Array) -> Array:
        return class_scores(self.decisions(matrix), self.class_count)

    def predict(self, matrix: Array) -> Array:
        return vote(self.decisions(matrix), self.class_count)


def _sides(class_count: int) -> tuple[Array, Array]:
    """(pairs, classes): which class is the first, and the second, of each pair."""
    first, second = np.triu_indices(class_count, 1)
    identity = np.eye(class_count, dtype=np.float32)
    return identity[first], identity[second]


def vote(decisions: Array, class_count: int) -> Array:
    """The class that wins most pairs; of equals the first, as in libsvm."""
    first, second = _sides(class_count)
    return ((decisions > 0).astype(np.float32) @ (first - second) + second.sum(axis=0)).argmax(-1)


def class_scores(decisions: Array, class_count: int) -> Array:
    """Pairs coupled into log-probabilities (Price 1995), with the winner of the vote on top."""
    first, second = _sides(class_count)
    against = np.exp(np.clip(-2 * decisions, -20, 20))
    scores = -np.log1p(against @ first + (1 / against) @ second).astype(np.float64)
    scores[np.arange(len(scores)), vote(decisions, class_count)] = scores.max(axis=1) + 1e-6
    return scores


def solve_pairs(
    kernel: Array,
    rows: Array,
    codes: Array,
    weights: Array,
    class_count: int,
    costs: Array,
    tolerance: float,
) -> tuple[Array, Array]:
    """Coefficients (all rows, costs, pairs) and intercepts (costs, pairs), fitted on `rows`."""
    from treespecies_app.models.svm.solver import solve_path

    members = [rows[(codes[rows] == code) & (weights[rows] > 0)] for code in range(class_count)]
    pairs = list(combinations(members, 2))
    coefficients = np.zeros((len(codes), len(costs), len(pairs)), np.float32)
    intercepts = np.zeros((len(costs), len(pairs)), np.float32)
    for pair, (first, second) in enumerate(pairs):
        if not (len(first) and len(second)):
            intercepts[:, pair] = np.sign(len(first) - len(second))
            continue
        both = np.concatenate([first, second])
        signs = np.repeat([1.0, -1.0], [len(first), len(second)])
        found, intercepts[:, pair] = solve_path(
            kernel, both, signs, weights[both], costs, tolerance
        )
        coefficients[both, :, pair] = found.T
    return coefficients, intercepts


def self_distances(matrix: Array) -> Array:
    distances = squared_distances(matrix, matrix)
    np.fill_diagonal(distances, 0)
    return distances


def fit_svc(
    matrix: Array, codes: Array, weights: Array, class_count: int, gamma: float, cost: float
) -> WeightedSVC:
    matrix, weights = np.asarray(matrix, np.float32), np.asarray(weights, np.float64)
    kernel, rows = rbf(self_distances(matrix), gamma), np.arange(len(codes))
    coefficients, intercepts = solve_pairs(
        kernel, rows, codes, weights, class_count, np.array([cost], float), _TOLERANCE
    )
    support = coefficients[:, 0].any(axis=1)
    return WeightedSVC(matrix[support], gamma, coefficients[support, 0], intercepts[0], class_count)


Machine = WeightedSVC  # the name in estimators that users have pickled
