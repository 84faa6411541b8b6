"""From calibrated probabilities to the class that serves the user's goal."""

from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.models.class_weights import class_weights, stated_weights
from treespecies_app.models.training_fold import TrainingFold

_ROUNDS = 30


@dataclass(frozen=True)
class Rule:
    gains: Array
    costs: Array

    def choose(self, probabilities: Array) -> Array:
        return np.argmax(probabilities * self.gains - self.costs, axis=1)


def fit_rule(train_fold: TrainingFold, probabilities: Array) -> Rule:
    settings, free = train_fold.settings, np.zeros(train_fold.class_count)
    if settings.balance is not None:
        rule = Rule(class_weights(train_fold.counts, settings.balance), free)
    elif settings.goal == "macro-f1":
        rule = macro_f1_rule(probabilities)
    else:
        rule = Rule(class_weights(train_fold.counts, float(settings.goal == "mean-class")), free)
    return Rule(rule.gains * stated_weights(train_fold.classes, settings.class_weights), rule.costs)


def macro_f1_rule(probabilities: Array) -> Rule:
    """The rule with the highest expected macro-F1, found by Frank-Wolfe steps (Narasimhan 2015).

    Giving a crown to class k changes that class's F1 by (2 p - F1) / (true + mapped crowns).
    Expected hits stand in for counted ones, so that a rare class's few labels cannot sway it.
    """
    true = probabilities.sum(axis=0) + 1e-9
    hits, mapped = true / 2, true
    for step in range(_ROUNDS):
        size = true + mapped
        rule = Rule(2 / size, 2 * hits / size**2)
        chosen = np.eye(len(true))[rule.choose(probabilities)]
        share = 2 / (step + 3)
        hits = hits + share * ((chosen * probabilities).sum(axis=0) - hits)
        mapped = mapped + share * (chosen.sum(axis=0) - mapped)
    return rule
