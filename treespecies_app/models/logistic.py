"""Multinomial logistic regression along a path of penalties, chosen by inner cross-validation."""

from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.models.calibration import softmax
from treespecies_app.models.training_fold import TrainingFold

_MOST_STEPS = 100
_LEAST_GAIN = 1e-5  # of the log-likelihood, for each crown
_FARTHEST = 4.0  # that a step may move a score; the curvature does not hold beyond


@dataclass(frozen=True)
class Logistic:
    coefficients: Array  # (columns, classes)
    intercepts: Array
    penalty: float
    held_out: Array


def solve_logistic(design: Array, truth: Array, penalty: float, start: Array) -> Array:
    """Coefficients (fits, classes, columns) of several fits at once, by conjugate gradients.

    `truth` is (fits, classes, crowns): 1 for a crown's class, and all 0 for a crown left out.
    The last column of `design` is the constant. The columns are to be nearly uncorrelated: scaled
    by their curvature they then take a dozen steps, against hundreds on raw features.
    """
    penalties = np.append(np.full(design.shape[1] - 1, penalty), 0.01).astype(design.dtype)
    known, shares = truth.sum(axis=1, keepdims=True), truth.mean(axis=2, keepdims=True)
    scale = 1 / (0.6 * shares * (1 - shares) * np.einsum("ij,ij->j", design, design) + penalties)
    coefficients, scores = start.copy(), _product(start, design.T)
    direction = last_slope = np.zeros_like(start)
    last_size = np.ones_like(start[:, :1, :1])
    for _ in range(_MOST_STEPS):
        probabilities = softmax(scores) * known
        slope = _product(probabilities - truth, design) + penalties * coefficients
        scaled = scale * slope
        size = _dot(scaled, slope) + 1e-20
        if size.max() < _LEAST_GAIN * len(design):
            break
        # Polak and Ribière's share of the last direction, and Newton's step along the new one.
        direction = np.maximum(size - _dot(scaled, last_slope), 0) / last_size * direction - scaled
        change = _product(direction, design.T)
        centred = change - (probabilities * change).sum(axis=1, keepdims=True)
        curvature = _dot(probabilities * centred, centred) + _dot(penalties * direction, direction)
        limit = _FARTHEST / (np.abs(centred * known).max(axis=(1, 2), keepdims=True) + 1e-20)
        step = np.clip(-_dot(slope, direction) / (curvature + 1e-20), -limit, limit)
        coefficients += step * direction
        scores += step * change
        last_slope, last_size = slope, size
    return coefficients


def _product(stack: Array, matrix: Array) -> Array:
    """As `stack @ matrix`, which would read the matrix once for each fit."""
    return (stack.reshape(-1, len(matrix)) @ matrix).reshape(*stack.shape[:2], -1)


def _dot(first: Array, second: Array) -> Array:
    return np.einsum("fij,fij->f", first, second)[:, None, None]


def tune_logistic(train_fold: TrainingFold, columns: Array, penalties: Array) -> Logistic:
    """Follows `penalties`, strongest first, until the held-out loss rises."""
    design = np.column_stack([columns, np.ones(len(columns))]).astype(np.float32)
    held = [unseen for _, unseen in train_fold.splits()]
    # A fit for each inner fold, and a last one on all crowns.
    classes = np.eye(train_fold.class_count, dtype=np.float32)
    truth = np.tile(classes[:, train_fold.codes], (len(held) + 1, 1, 1))
    for own, unseen in zip(truth, held, strict=False):
        own[:, unseen] = 0
    solutions = np.zeros((*truth.shape[:2], design.shape[1]), np.float32)
    best, least = None, np.inf
    for penalty in penalties:
        train_fold.progress.check()
        solutions = solve_logistic(design, truth, penalty, solutions)
        scores = train_fold.blank_scores()
        for solution, unseen in zip(solutions, held, strict=False):
            scores[unseen] = design[unseen] @ solution.T
        loss, final = train_fold.loss(scores), solutions[-1].T.astype(float)
        if best and loss >= least:
            break
        best, least = Logistic(final[:-1], final[-1], float(penalty), scores), loss
    assert best
    return best
