"""Linear discriminant analysis with a shrunk covariance, which is hard to beat on few labels."""

from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.learning import CrownData
from treespecies_app.models.calibration import fit_calibration, log_odds
from treespecies_app.models.scaling import Scaler
from treespecies_app.models.training_fold import Fit, TrainingFold, widen

_SHRINKAGES = (0.8, 0.5, 0.2, 0.05, 0.01)


@dataclass(frozen=True)
class LinearClassifier:
    scaler: Scaler
    coefficients: Array
    intercepts: Array

    def scores(self, data: CrownData) -> Array:
        return self.scaler.apply(data.features) @ self.coefficients + self.intercepts


def fit_discriminant(train_fold: TrainingFold) -> Fit:
    matrix, axes = train_fold.matrix.astype(np.float64), np.eye(train_fold.matrix.shape[1])
    if len(axes) > len(matrix):
        # The crowns span fewer dimensions than there are features, and those suffice.
        axes = np.linalg.qr(matrix.T)[0]
        matrix = matrix @ axes
    scores = [train_fold.blank_scores() for _ in _SHRINKAGES]
    for known, unseen in train_fold.splits():
        present = np.unique(train_fold.codes[known])
        fitted = _solve(matrix[known], train_fold.codes[known], _SHRINKAGES)
        for each, (weights, intercepts) in zip(scores, fitted, strict=True):
            each[unseen] = widen(
                matrix[unseen] @ weights + intercepts, present, train_fold.class_count
            )
    best = int(np.argmin([_calibrated_loss(train_fold, each) for each in scores]))
    ((weights, intercepts),) = _solve(matrix, train_fold.codes, (_SHRINKAGES[best],))
    classifier = LinearClassifier(
        train_fold.scaler, (axes @ weights).astype(np.float32), intercepts
    )
    method = f"linear discriminant analysis with a shrinkage of {_SHRINKAGES[best]:g}"
    return Fit(classifier, scores[best], method, decides=False)


def _solve(matrix: Array, codes: Array, shrinkages: tuple[float, ...]) -> list[tuple[Array, Array]]:
    """Coefficients and intercepts for each shrinkage of the pooled covariance."""
    present, index = np.unique(codes, return_inverse=True)
    means = np.array([matrix[codes == code].mean(axis=0) for code in present])
    residuals = matrix - means[index]
    covariance, identity = residuals.T @ residuals / len(matrix), np.eye(matrix.shape[1])
    solved = (np.linalg.solve((1 - s) * covariance + s * identity, means.T) for s in shrinkages)
    return [(weights, -0.5 * (means.T * weights).sum(axis=0)) for weights in solved]


def _calibrated_loss(train_fold: TrainingFold, scores: Array) -> float:
    calibration = fit_calibration([scores], train_fold.codes, train_fold.checkable)
    return train_fold.loss(log_odds(calibration.probabilities([scores])))
