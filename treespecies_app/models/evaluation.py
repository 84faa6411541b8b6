"""The answers of all folds gathered into accuracy and a verdict on each label."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.learning import Accuracy, Evaluation, SampleScores, TrainingSet
from treespecies_app.core.settings.model import GOALS, ModelSettings
from treespecies_app.models.calibration import log_loss
from treespecies_app.models.metrics import assess
from treespecies_app.models.model import Model
from treespecies_app.models.preparing import SMALLEST_CHECKABLE_CLASS
from treespecies_app.models.registry import MODELS
from treespecies_app.models.suspicion import judge_labels
from treespecies_app.models.training_fold import Fit
from treespecies_app.models.validation import ValidationPlan, flags, trainable

_RELIABILITY_BINS, _CROWNS_PER_BIN = 10, 40


class HeldOutPredictions(NamedTuple):
    """What a model said of crowns that it was not fitted on, in terms of all the classes."""

    rows: Array
    probabilities: Array
    predicted: Array
    known: Array  # the crown's class was among those that the model had seen

    def where(self, chosen: Array) -> "HeldOutPredictions":
        return HeldOutPredictions(*(column[chosen] for column in self))


@dataclass(frozen=True)
class Outcome:
    model: Model
    fit: Fit
    inner: HeldOutPredictions  # on the training crowns, from the inner folds
    tested: HeldOutPredictions | None
    seconds: float
    class_weights: Array
    pixels: HeldOutPredictions | None  # one per pixel of the tested crowns


def held_out_predictions(
    model: Model, labels: Array, classes: Array, rows: Array, answer: tuple[Array, Array]
) -> HeldOutPredictions:
    """`answer` is in the model's classes, which may be fewer than `classes`."""
    columns = np.searchsorted(classes, np.array(model.classes, object))
    probabilities = np.zeros((len(rows), len(classes)))
    probabilities[:, columns] = answer[0]
    return HeldOutPredictions(
        rows, probabilities, columns[answer[1]], model.codes_of(labels[rows]) >= 0
    )


def joined(parts: list[HeldOutPredictions]) -> HeldOutPredictions:
    return HeldOutPredictions(*map(np.concatenate, zip(*parts, strict=True)))


def evaluate(
    samples: TrainingSet,
    plan: ValidationPlan,
    settings: ModelSettings,
    final: Outcome,
    folds: list[Outcome],
    seconds: float,
) -> Evaluation:
    names, codes = np.unique(samples.labels, return_inverse=True)
    classes = tuple(map(str, names))
    excluded, test = flags(samples.excluded, samples), flags(samples.test, samples)

    def pooled(
        of_folds: list[HeldOutPredictions | None], of_final: HeldOutPredictions | None
    ) -> HeldOutPredictions | None:
        if test.any():
            return of_final and of_final.where(test[of_final.rows])
        return joined(list(filter(None, of_folds))) if any(of_folds) else None

    scored = pooled([fold.tested for fold in folds], final.tested)
    pixels = pooled([fold.pixels for fold in folds], final.pixels)

    independent = samples.reference != ""
    revised = independent & (samples.reference != samples.labels)

    def accuracy(
        answers: HeldOutPredictions | None, truth: Array, chosen: Array
    ) -> Accuracy | None:
        if answers is None or not chosen[answers.rows].any():
            return None
        rows, _, predicted, _ = answers.where(chosen[answers.rows])
        every = np.union1d(names, truth[rows])
        reference, mapped = np.searchsorted(every, [truth[rows], names[predicted]])
        return assess(tuple(map(str, every)), reference, mapped, rows, plan.units[rows])

    tested = scored.where(independent[scored.rows]) if scored else None

    counts = np.bincount(codes[trainable(samples)], minlength=len(classes))
    details = {
        "model": settings.model,
        "goal": GOALS[settings.goal],
        "training_crowns": dict(zip(classes, counts.tolist(), strict=True)),
        "excluded_crowns": int(excluded.sum()),
        "revised_labels": int(revised.sum()),
        "accepted_labels": int((~independent).sum()),
        "cleared_labels": samples.cleared,
        "features": len(final.model.feature_names),
        "feature_sets": list(dict.fromkeys(samples.data.features.sets)),
        # The median is free of the first fit's imports and compiling.
        "fit_seconds": float(np.median([outcome.seconds for outcome in (final, *folds)])),
        "class_weights": dict(zip(final.model.classes, final.class_weights.tolist(), strict=True)),
        **final.fit.details,
        **({"calibration": _reliability(tested, codes)} if tested and len(tested.rows) else {}),
    }
    return Evaluation(
        MODELS[settings.model].title,
        plan.description,
        final.fit.method,
        accuracy(scored, samples.reference, independent),
        accuracy(scored, samples.labels, independent & ~excluded)
        if (excluded | revised).any()
        else None,
        _sample_scores(samples, classes, codes, counts, final, scored),
        seconds,
        details,
        accuracy(pixels, samples.reference, independent),
    )


def _sample_scores(
    samples: TrainingSet,
    classes: tuple[str, ...],
    codes: Array,
    counts: Array,
    final: Outcome,
    scored: HeldOutPredictions | None,
) -> SampleScores:
    """Validation's answer where it gave one, else that of the final model's inner folds."""
    probabilities = np.zeros((len(codes), len(classes)))
    predicted, known = np.zeros(len(codes), int), np.zeros(len(codes), bool)
    for answers in filter(None, (final.inner, final.tested, scored)):
        rows, first = np.unique(answers.rows, return_index=True)
        probabilities[rows], predicted[rows], known[rows] = answers.where(first)[1:]
    checkable = known & (counts[codes] >= SMALLEST_CHECKABLE_CLASS)
    weights = np.zeros(len(codes))
    weights[final.inner.rows] = 1 if final.fit.weights is None else final.fit.weights
    return SampleScores(
        np.array(classes, object)[predicted],
        probabilities[np.arange(len(codes)), predicted],
        weights,
        *judge_labels(classes, codes, probabilities, checkable, samples.evidence),
    )


def _reliability(answers: HeldOutPredictions, codes: Array) -> dict[str, Any]:
    """Whether crowns given with 80 % confidence are right 80 % of the time."""
    confidence = answers.probabilities[np.arange(len(answers.rows)), answers.predicted]
    right = answers.predicted == codes[answers.rows]
    count = int(np.clip(len(right) // _CROWNS_PER_BIN, 1, _RELIABILITY_BINS))
    bins = np.argsort(np.argsort(confidence, kind="stable")) * count // len(right)
    crowns, said, found = (np.bincount(bins, values) for values in (None, confidence, right))
    return {
        "log_loss": log_loss(answers.probabilities, codes[answers.rows]),
        "mean_error": float(np.abs(said - found).sum() / crowns.sum()),
        "confidence": (said / crowns).tolist(),
        "accuracy": (found / crowns).tolist(),
        "crowns": crowns.tolist(),
    }
