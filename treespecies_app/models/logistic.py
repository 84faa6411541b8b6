"""Multinomial logistic regression along a path of penalties, chosen by inner cross-validation."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from treespecies_app.core.arrays import Array
from treespecies_app.models.calibration import softmax
from treespecies_app.models.training_fold import TrainingFold


@dataclass(frozen=True)
class Logistic:
    coefficients: Array  # (columns, classes)
    intercepts: Array
    penalty: float
    held_out: Array


def solve_logistic(design: Array, truth: Array, penalty: float, start: Array) -> Array:
    """Coefficients (columns, classes). The last column of `design` is the constant.

    The columns are to be nearly uncorrelated. Scaled by their curvature they then take the
    optimiser a dozen steps, against hundreds on raw features.
    """
    penalties = np.append(np.full(design.shape[1] - 1, penalty), 0.01)[:, None]
    shares = truth.mean(axis=0)
    curvature = np.outer(np.einsum("ij,ij->j", design, design), 0.6 * shares * (1 - shares))
    scale = 1 / np.sqrt(curvature + penalties)

    def cost(values: Array) -> tuple[float, Array]:
        coefficients = values.reshape(scale.shape) * scale
        probabilities = softmax((design @ coefficients.astype(design.dtype)).astype(float))
        loss = -np.log(np.einsum("ij,ij->i", probabilities, truth) + 1e-300).sum()
        slope = design.T @ (probabilities - truth).astype(design.dtype) + penalties * coefficients
        return loss + (penalties * coefficients**2).sum() / 2, (slope * scale).ravel()

    options = {"ftol": 1e-5, "maxiter": 100, "maxcor": 5}
    found = minimize(cost, (start / scale).ravel(), jac=True, method="L-BFGS-B", options=options)
    return found.x.reshape(scale.shape) * scale


def tune_logistic(train_fold: TrainingFold, columns: Array, penalties: Array) -> Logistic:
    """Follows `penalties`, strongest first, until the held-out loss rises."""
    design = np.column_stack([columns, np.ones(len(columns))]).astype(np.float32)
    truth = np.eye(train_fold.class_count)[train_fold.codes]
    splits = list(train_fold.splits())
    solutions = [
        np.zeros((design.shape[1], train_fold.class_count)) for _ in range(len(splits) or 1)
    ]
    best = (np.inf, penalties[len(penalties) // 2], train_fold.blank_scores(), solutions[0])
    for penalty in penalties:
        train_fold.progress.check()
        scores = train_fold.blank_scores()
        for index, (known, unseen) in enumerate(splits):
            solutions[index] = solve_logistic(
                design[known], truth[known], penalty, solutions[index]
            )
            scores[unseen] = design[unseen] @ solutions[index]
        loss = train_fold.loss(scores)
        if loss >= best[0]:
            break
        best = (loss, penalty, scores, np.mean(solutions, axis=0))
    _, penalty, scores, start = best
    final = solve_logistic(design, truth, penalty, start)
    return Logistic(final[:-1], final[-1], float(penalty), scores)
