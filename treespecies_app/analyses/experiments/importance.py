"""Permutation importance (Breiman 2001), on crowns that the model was not trained on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from treespecies_app.analyses.experiments.results import Effect, Importance
from treespecies_app.cache.workers import map_threads
from treespecies_app.core.arrays import Array
from treespecies_app.core.learning import CrownData, TrainingSet
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.model import GOALS, ModelSettings
from treespecies_app.models.calibration import log_loss
from treespecies_app.models.evaluation import held_out_predictions, joined
from treespecies_app.models.metrics import goal_score
from treespecies_app.models.preparing import prepare
from treespecies_app.models.training import fit_splits
from treespecies_app.models.validation import (
    Split,
    flags,
    plan_validation,
    scorable,
    too_few_to_validate,
    trainable,
)


class _Target(NamedTuple):
    """What is shuffled together: some feature columns, or the pixels of one image."""

    name: str
    feature_set: str
    columns: list[int]
    source: str | None = None


def permutation_importance(
    samples: TrainingSet,
    settings: ModelSettings,
    progress: Progress,
    workers: int | None = None,
    repeats: int = 3,
) -> Importance:
    samples = prepare(samples, settings, progress)
    plan, test = plan_validation(samples, settings, progress), flags(samples.test, samples)
    splits = plan.splits
    if test.any():
        splits = (Split(np.flatnonzero(trainable(samples)), np.flatnonzero(test)),)
    splits = tuple(Split(s.train, rows) for s in splits if len(rows := scorable(s.test, samples)))
    if not splits:
        raise too_few_to_validate()
    models = [each.model for each in fit_splits(samples, plan, splits, settings, progress, workers)]
    classes, codes = np.unique(samples.labels, return_inverse=True)
    tested = [samples.data.take(split.test) for split in splits]

    def score(parts: list[CrownData]) -> tuple[float, float]:
        progress.check()
        answers = joined(
            [
                held_out_predictions(
                    model, samples.labels, classes, split.test, model.classify(data)
                )
                for model, split, data in zip(models, splits, parts, strict=True)
            ]
        )
        truth = codes[answers.rows]
        goal = goal_score(truth, answers.predicted, len(classes), settings.goal)
        return goal, log_loss(answers.probabilities, truth)

    baseline, base_loss = score(tested)

    def effect(target: _Target) -> Effect:
        # Values come from all crowns, not the fold's own: one plot hardly varies in, say, altitude.
        random = np.random.default_rng(settings.seed)
        orders = (random.permutation(len(codes)) for _ in range(repeats))
        goals, losses = np.transpose(
            [
                score(
                    [
                        _shuffled(d, samples.data, o[s.test], target)
                        for d, s in zip(tested, splits, strict=True)
                    ]
                )
                for o in orders
            ]
        )
        figures = baseline - goals.mean(), goals.std(), losses.mean() - base_loss
        return Effect(target.name, target.feature_set, *map(float, figures))

    used = any(model.needs_pixels for model in models)
    sets, features = _targets(samples.data if used else CrownData(samples.data.features))
    effects = map_threads(effect, sets + features, workers, progress, "Shuffling each feature")
    by_set, by_feature = (
        tuple(sorted(part, key=lambda each: -each.loss))
        for part in (effects[: len(sets)], effects[len(sets) :])
    )
    return Importance(GOALS[settings.goal], baseline, plan.description, by_set, by_feature)


def _targets(data: CrownData) -> tuple[list[_Target], list[_Target]]:
    names, sets = data.features.names, data.features.sets
    by_set = [
        _Target(name, name, [column for column, its in enumerate(sets) if its == name])
        for name in dict.fromkeys(sets)
    ]
    by_set += [_Target(f"pixels of {source}", "pixels", [], source) for source in data.pixels]
    return by_set, [_Target(name, sets[column], [column]) for column, name in enumerate(names)]


def _shuffled(data: CrownData, everything: CrownData, donors: Array, target: _Target) -> CrownData:
    if target.source is not None:
        pixels = {target.source: everything.pixels[target.source].take(donors)}
        return replace(data, pixels=data.pixels | pixels)
    values = data.features.values.copy()
    values[:, target.columns] = everything.features.values[donors[:, None], target.columns]
    return replace(data, features=replace(data.features, values=values))
