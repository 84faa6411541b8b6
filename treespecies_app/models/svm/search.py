"""The grid search of Nguyen 2019: 11 kernel widths by 8 costs."""

from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.models.distances import rbf, squared_distances
from treespecies_app.models.metrics import goal_score
from treespecies_app.models.svm.machine import class_scores, self_distances, solve_pairs, vote
from treespecies_app.models.training_fold import TrainingFold

WIDTHS = 2.0 ** np.arange(-5, 6)
COSTS = 2.0 ** np.arange(8)
_TOLERANCE = 0.02  # enough to rank the cells; the chosen one is solved finely


@dataclass(frozen=True)
class Search:
    gamma: float
    cost: float
    scores: Array  # (widths, costs): the goal, on held-out crowns
    held_out: Array


def grid_of(train_fold: TrainingFold, weights: Array) -> tuple[Array, Array]:
    """Gammas and costs. Scaled, they mean the same for any number of features and any weights."""
    if train_fold.settings.svm_grid == "paper":
        return WIDTHS, COSTS
    return WIDTHS / train_fold.matrix.shape[1], COSTS / weights.mean()


def search_grid(train_fold: TrainingFold, weights: Array) -> Search:
    """Distances are computed once, a kernel once per width, and each cost starts from the last."""
    splits, count = list(train_fold.splits()), train_fold.class_count
    gammas, costs = grid_of(train_fold, weights)
    if not splits:
        middle = float(gammas[len(gammas) // 2])
        return Search(
            middle, float(costs[0]), np.zeros((len(gammas), len(costs))), train_fold.blank_scores()
        )
    distances = self_distances(train_fold.matrix)
    apart = (
        squared_distances(train_fold.unseen_matrix, train_fold.matrix)
        if train_fold.unseen_data
        else None
    )
    scored = np.concatenate([unseen for _, unseen in splits])

    def try_width(gamma: float) -> tuple[list[float], Array]:
        kernel, parts = rbf(distances, gamma), []
        for known, unseen in splits:
            train_fold.progress.check()
            found, intercepts = solve_pairs(
                kernel, known, train_fold.codes, weights, count, costs, _TOLERANCE
            )
            near = kernel[unseen] if apart is None else rbf(apart[unseen], gamma)
            parts.append(np.tensordot(near, found, 1) + intercepts)
        decisions, truth = np.concatenate(parts), train_fold.codes[scored]
        goals = [
            goal_score(truth, v, count, train_fold.settings.goal) for v in vote(decisions, count).T
        ]
        return goals, decisions[:, np.argmax(goals)]

    goals, decisions = zip(*map(try_width, gammas), strict=True)
    width, cost = np.unravel_index(np.argmax(goals), (len(gammas), len(costs)))
    held_out = train_fold.blank_scores()
    held_out[scored] = class_scores(decisions[width], count)
    return Search(float(gammas[width]), float(costs[cost]), np.array(goals), held_out)
