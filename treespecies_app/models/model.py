"""A trained model: a classifier with its calibration, its decision rule and what it has seen."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.learning import CrownData, Prediction
from treespecies_app.core.table import FeatureTable
from treespecies_app.models.calibration import Calibration, fit_calibration
from treespecies_app.models.decision import Rule, fit_rule
from treespecies_app.models.novelty import AreaOfApplicability, fit_applicability
from treespecies_app.models.pixel.choice import uses_pixels
from treespecies_app.models.registry import MODELS
from treespecies_app.models.training_fold import Classifier, Fit, TrainingFold


@dataclass(frozen=True)
class Model:
    name: str
    classes: tuple[str, ...]
    feature_names: tuple[str, ...]
    needs_pixels: bool
    classifier: Classifier
    calibration: Calibration
    rule: Rule | None  # None: the classifier's top score decides
    familiar: AreaOfApplicability
    made_with: dict[str, Any] | None = None  # settings of its crowns and features

    def predict(self, data: CrownData) -> Prediction:
        """`data` must hold `feature_names`, in any order and among any others."""
        data = self.own_columns(data)
        probabilities, predicted = self.classify(data)
        novel = self.familiar.novel(data.features, data.height)
        return Prediction(probabilities.astype(np.float32), predicted, novel)

    def classify(self, data: CrownData) -> tuple[Array, Array]:
        """The probabilities and the chosen classes, without the search for novel crowns."""
        return self.decide(self.classifier.scores(self.own_columns(data)))

    def decide(self, scores: Array) -> tuple[Array, Array]:
        probabilities = self.calibration.probabilities([scores])
        if self.rule:
            return probabilities, self.rule.choose(probabilities)
        silent = ~np.isfinite(scores).all(axis=1, keepdims=True)
        return probabilities, np.where(silent, probabilities, scores).argmax(axis=1)

    def check_parts(self) -> None:
        """Raises when the parts do not fit together, as those of a damaged file may not."""
        values = np.full((1, len(self.feature_names)), np.nan, np.float32)
        features = FeatureTable(self.feature_names, self.familiar.scaler.sets, values)
        self.familiar.novel(features, np.zeros(1))
        self.familiar.shifted(features)
        scores = np.zeros((1, len(self.classes)))
        if not self.needs_pixels:
            scores = scores + self.classifier.scores(CrownData(features))
        self.decide(scores)

    def codes_of(self, labels: Array) -> Array:
        """-1 for a class that the model does not know."""
        codes = {name: code for code, name in enumerate(self.classes)}
        return np.array([codes.get(label, -1) for label in labels], np.int64)

    def own_columns(self, data: CrownData) -> CrownData:
        if data.features.names == self.feature_names:
            return data
        return replace(data, features=data.features.select(self.feature_names))


@dataclass(frozen=True)
class OnlyClass:
    """For a fold whose training crowns are all of one class."""

    def scores(self, data: CrownData) -> Array:
        return np.zeros((len(data), 1))


def fit_model(train_fold: TrainingFold) -> tuple[Model, Fit]:
    name = train_fold.settings.model
    if train_fold.class_count > 1:
        fit = MODELS[name].load()(train_fold)
    else:
        fit = Fit(OnlyClass(), train_fold.blank_scores(), "the only class")
    calibration = fit_calibration([fit.held_out], train_fold.codes, train_fold.checkable)
    rule = None if fit.decides else fit_rule(train_fold, calibration.probabilities([fit.held_out]))
    model = Model(
        name,
        train_fold.classes,
        train_fold.data.features.names,
        uses_pixels(train_fold),
        fit.classifier,
        calibration,
        rule,
        fit_applicability(train_fold),
    )
    return model, fit
