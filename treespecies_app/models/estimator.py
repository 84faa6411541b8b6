"""Every classifier as a scikit-learn estimator, for notebooks and pipelines."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.learning import CrownData
from treespecies_app.core.settings import Settings
from treespecies_app.core.table import OWN_COLUMNS, FeatureTable
from treespecies_app.models.folds import inner_folds
from treespecies_app.models.model import fit_model
from treespecies_app.models.registry import MODELS
from treespecies_app.models.training_fold import TrainingFold


class SpeciesClassifier(ClassifierMixin, BaseEstimator):
    """Fills, scales, weighs, tunes and calibrates inside `fit`, as `treespecies table` does.

    The parameters are the settings of the same names; `settings` holds any others by name.
    `predict` serves the goal and the balance, so it need not be the most probable class.
    After `fit`, `method_` says what was chosen and `sample_weight_` how much each row counted.
    """

    def __init__(
        self,
        model: str = "auto",
        goal: str = "macro-f1",
        balance: float | None = None,
        class_weights: str = "",
        seed: int = 0,
        settings: dict[str, Any] | None = None,
    ) -> None:
        self.model, self.goal, self.balance = model, goal, balance
        self.class_weights, self.seed, self.settings = class_weights, seed, settings

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def fit(self, X: Any, y: Any, groups: Any = None, unlabelled: Any = None) -> Self:
        """`X` is (crowns, features) and may hold NaN. `groups` stay together in the inner folds.

        `unlabelled` is (more crowns, features), for `wsvm-unlabeled`.
        """
        values, y = validate_data(self, X, y, dtype=np.float32, ensure_all_finite=False)
        check_classification_targets(y)
        chosen = self.get_params()
        settings = Settings().changed({**(chosen.pop("settings") or {}), **chosen}).learning
        if MODELS[settings.model].needs == "pixels":
            raise Refusal(self.model, "It learns from image pixels.", "Train it in a project.")
        self.classes_, codes = np.unique(y, return_inverse=True)
        units = np.arange(len(codes)) if groups is None else np.asarray(groups)
        if len(units) != len(codes):
            raise ValueError(f"There are {len(units)} groups for {len(codes)} rows.")
        train_fold = TrainingFold(
            _as_data(values),
            codes,
            tuple(map(str, self.classes_)),
            inner_folds(units, codes, settings.seed),
            settings,
            unlabelled=None if unlabelled is None else lambda: self._data(unlabelled).features,
        )
        self.model_, fit = fit_model(train_fold)
        self.method_ = fit.method
        self.sample_weight_ = np.ones(len(codes)) if fit.weights is None else fit.weights
        return self

    def predict(self, X: Any) -> Array:
        check_is_fitted(self)
        return self.classes_[self.model_.classify(self._data(X))[1]]

    def predict_proba(self, X: Any) -> Array:
        check_is_fitted(self)
        return self.model_.classify(self._data(X))[0]

    def _data(self, X: Any) -> CrownData:
        return _as_data(
            validate_data(self, X, reset=False, dtype=np.float32, ensure_all_finite=False)
        )


def _as_data(values: Array) -> CrownData:
    names = [f"x{column}" for column in range(values.shape[1])]
    return CrownData(FeatureTable.of(OWN_COLUMNS, names, values))
