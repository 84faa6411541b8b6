"""The one path by which every classifier is trained and validated."""

import time

import numpy as np

from treespecies_app.cache.workers import map_threads
from treespecies_app.core.arrays import Array
from treespecies_app.core.learning import Evaluation, TrainingSet
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.model import ModelSettings
from treespecies_app.models.evaluation import Outcome, evaluate, held_out_predictions
from treespecies_app.models.model import Model, fit_model
from treespecies_app.models.preparing import prepare, training_fold_of
from treespecies_app.models.registry import MODELS
from treespecies_app.models.training_fold import Fit
from treespecies_app.models.validation import Split, ValidationPlan, plan_validation, trainable

# With fewer crowns, threads mostly wait for the GIL, and two take up to 1.8 times as long as one.
_WORTH_THREADS = 200


def train(
    samples: TrainingSet, settings: ModelSettings, progress: Progress, workers: int | None = 1
) -> tuple[Model, Evaluation]:
    """The model of all usable labels, and its accuracy.

    Each fold repeats the whole of training, tuning and choosing, so the accuracy covers them.
    """
    started = time.perf_counter()
    samples = prepare(samples, settings, progress)
    plan = plan_validation(samples, settings, progress)
    splits = (final_split(samples), *plan.splits)
    final, *folds = fit_splits(samples, plan, splits, settings, progress, workers)
    seconds = time.perf_counter() - started
    return final.model, evaluate(samples, plan, settings, final, folds, seconds)


def cross_validate(
    samples: TrainingSet, settings: ModelSettings, progress: Progress, workers: int | None = 1
) -> Evaluation:
    """As `train`, for when only the accuracy is wanted."""
    return train(samples, settings, progress, workers)[1]


def final_split(samples: TrainingSet) -> Split:
    usable = trainable(samples)
    return Split(np.flatnonzero(usable), np.flatnonzero(~usable))


def fit_splits(
    samples: TrainingSet,
    plan: ValidationPlan,
    splits: tuple[Split, ...],
    settings: ModelSettings,
    progress: Progress,
    workers: int | None,
) -> list[Outcome]:
    classes = np.unique(samples.labels)

    def fit_split(split: Split) -> Outcome:
        started = time.thread_time()
        train_fold = training_fold_of(samples, split.train, plan.units, settings, progress)
        model, fit = fit_model(train_fold)
        seconds = time.thread_time() - started
        inner = held_out_predictions(
            model, samples.labels, classes, split.train, model.decide(fit.held_out)
        )
        inner = inner._replace(known=train_fold.checkable)
        tested = pixels = None
        if len(split.test):
            data = samples.data.take(split.test)
            tested = held_out_predictions(
                model, samples.labels, classes, split.test, model.classify(data)
            )
            if fit.pixel_answers:
                crowns, predicted = fit.pixel_answers(data)
                answer = np.eye(len(model.classes))[predicted], predicted
                pixels = held_out_predictions(
                    model, samples.labels, classes, split.test[crowns], answer
                )
        return Outcome(model, fit, inner, tested, seconds, _class_weights(model, fit), pixels)

    if len(samples.labels) < _WORTH_THREADS and MODELS[settings.model].needs != "pixels":
        workers = 1
    return map_threads(fit_split, splits, workers, progress, "Training and validating")


def _class_weights(model: Model, fit: Fit) -> Array:
    """How much each class counted, in the fit or in the decision; the least is 1."""
    weights = model.rule.gains if model.rule else fit.class_weights
    return np.ones(len(model.classes)) if weights is None else weights / weights.min()
