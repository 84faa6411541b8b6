"""Kernel logistic regression: the curved boundaries of an SVM, at a small part of its tuning."""

from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.learning import CrownData
from treespecies_app.models.distances import kernel_product, rbf, squared_distances
from treespecies_app.models.logistic import tune_logistic
from treespecies_app.models.scaling import Scaler
from treespecies_app.models.training_fold import Fit, TrainingFold

_MOST_CENTRES = 500
_WIDTH = 0.5  # over the number of features
_PENALTIES = np.geomspace(1, 1 / 3**6, 7)


@dataclass(frozen=True)
class KernelClassifier:
    scaler: Scaler
    centres: Array
    gamma: float
    coefficients: Array
    intercepts: Array

    def scores(self, data: CrownData) -> Array:
        matrix = self.scaler.apply(data.features)
        return kernel_product(matrix, self.centres, self.gamma, self.coefficients) + self.intercepts


def fit(train_fold: TrainingFold) -> Fit:
    """A sample of the crowns spans the kernel's space (Williams and Seeger 2001)."""
    random = np.random.default_rng(train_fold.settings.seed)
    centres = train_fold.matrix[random.permutation(len(train_fold))[:_MOST_CENTRES]]
    gamma = _WIDTH / centres.shape[1]
    values, vectors = np.linalg.eigh(rbf(squared_distances(centres, centres), gamma).astype(float))
    kept = values > 1e-3
    basis = vectors[:, kept] / np.sqrt(values[kept])
    columns = rbf(squared_distances(train_fold.matrix, centres), gamma) @ basis
    means = columns.mean(axis=0)
    found = tune_logistic(train_fold, columns - means, _PENALTIES)
    coefficients = (basis @ found.coefficients).astype(np.float32)
    intercepts = found.intercepts - means @ found.coefficients
    classifier = KernelClassifier(train_fold.scaler, centres, gamma, coefficients, intercepts)
    method = f"logistic regression with an RBF kernel and a penalty of {found.penalty:.3g}"
    return Fit(classifier, found.held_out, method, decides=False)
