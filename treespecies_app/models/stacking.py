"""Several classifiers combined, each as far as its held-out scores deserve."""

from dataclasses import dataclass, replace

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.learning import CrownData
from treespecies_app.core.numbers import percent
from treespecies_app.models.calibration import Calibration, fit_calibration, log_loss, log_odds
from treespecies_app.models.training_fold import Classifier, Fit, TrainingFold


@dataclass(frozen=True)
class Stack:
    members: tuple[Classifier, ...]
    calibrations: tuple[Calibration, ...]
    blend: Calibration
    fallback: Calibration  # for crowns on which some member has no opinion

    def scores(self, data: CrownData) -> Array:
        return self.blended([member.scores(data) for member in self.members])

    def blended(self, scores: list[Array]) -> Array:
        opinions = _opinions(self.calibrations, scores)
        probabilities = self.blend.probabilities(opinions)
        partial = ~np.isfinite(scores).all(axis=(0, 2))
        if partial.any():
            probabilities[partial] = self.fallback.probabilities([o[partial] for o in opinions])
        return np.log(probabilities + 1e-12)


def _opinions(calibrations: tuple[Calibration, ...], scores: list[Array]) -> list[Array]:
    return [log_odds(c.probabilities([s])) for c, s in zip(calibrations, scores, strict=True)]


def combine(
    train_fold: TrainingFold, of_features: dict[str, Fit], of_pixels: dict[str, Fit]
) -> Fit:
    """Those `of_features` are presumed about equally good, and decide where pixels are missing."""
    fits = of_features | of_pixels
    scores, alike = [fit.held_out for fit in fits.values()], np.arange(len(fits)) < len(of_features)
    calibrations = tuple(
        fit_calibration([s], train_fold.codes, train_fold.checkable) for s in scores
    )
    opinions = _opinions(calibrations, scores)
    blend = fallback = fit_calibration(opinions, train_fold.codes, train_fold.checkable, alike)
    if of_pixels:
        plain = fit_calibration(
            opinions[: alike.sum()], train_fold.codes, train_fold.checkable, alike[alike]
        )
        fallback = replace(plain, weights=np.pad(plain.weights, (0, len(of_pixels))))
    members = tuple(fit.classifier for fit in fits.values())
    stack = Stack(members, calibrations, blend, fallback)
    shares = blend.weights / max(blend.weights.sum(), 1e-9)
    listed = [
        {
            "name": name,
            "method": fit.method,
            "share": float(share),
            "log_loss": log_loss(np.exp(opinion), train_fold.codes),
        }
        for (name, fit), share, opinion in zip(fits.items(), shares, opinions, strict=True)
    ]
    words = ", ".join(
        f"{name} ({percent(share)})" for name, share in zip(fits, shares, strict=True)
    )
    method = f"a combination, weighted by inner cross-validation, of {words}"
    return Fit(stack, stack.blended(scores), method, decides=False, details={"members": listed})
