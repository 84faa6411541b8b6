"""Crowns that an image misses are classified from what they have."""

from dataclasses import dataclass, replace

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.learning import CrownData
from treespecies_app.core.table import FeatureTable
from treespecies_app.models.calibration import Calibration, fit_calibration, log_odds
from treespecies_app.models.linear import fit_discriminant
from treespecies_app.models.training_fold import Classifier, Fit, TrainingFold


@dataclass(frozen=True)
class FallbackClassifier:
    """`spare` answers where `main` has no opinion, or the `watched` feature is missing."""

    main: Classifier
    temperature: float  # brings the main scores to the scale of log-probabilities
    watched: str
    spare: Classifier
    spare_names: tuple[str, ...]
    spare_calibration: Calibration

    def scores(self, data: CrownData) -> Array:
        scores = self.main.scores(data) * self.temperature
        if len(rows := self.gaps(scores, data.features)):
            features = data.features.take(rows).select(self.spare_names)
            scores[rows] = self.calibrated(self.spare.scores(CrownData(features)))
        return scores

    def gaps(self, scores: Array, features: FeatureTable) -> Array:
        missing = ~np.isfinite(scores).all(axis=1)
        if self.watched:
            missing |= np.isnan(features.column(self.watched))
        return np.flatnonzero(missing)

    def calibrated(self, spare_scores: Array) -> Array:
        return log_odds(self.spare_calibration.probabilities([spare_scores]))


def with_fallback(train_fold: TrainingFold, fit: Fit) -> Fit:
    """Adds a linear discriminant that does without the image with most bands, and so on."""
    features = train_fold.data.features
    # A band feature is named after its image: hsi_mean_550.
    bands = [n for n, kind in zip(features.names, features.sets, strict=True) if kind == "bands"]
    sources = [name.partition("_")[0] for name in bands]
    if not (sources or train_fold.data.pixels):
        return fit
    source = max(sources, key=sources.count, default="")
    names = tuple(name for name in features.names if not name.startswith(f"{source}_"))
    if not names:
        return fit
    without = train_fold.select(names)
    spare = with_fallback(without, fit_discriminant(without))
    main, second = (
        fit_calibration([each.held_out], train_fold.codes, train_fold.checkable)
        for each in (fit, spare)
    )
    watched = bands[sources.index(source)] if source else ""
    temperature = max(float(main.weights[0]), 1e-6)
    covered = FallbackClassifier(
        fit.classifier, temperature, watched, spare.classifier, names, second
    )
    held_out = fit.held_out * temperature
    rows = covered.gaps(held_out, features)
    held_out[rows] = covered.calibrated(spare.held_out[rows])
    return replace(fit, classifier=covered, held_out=held_out)
