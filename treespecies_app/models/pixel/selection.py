"""Feature selection within sets by importance, and across sets by F1 (Tusa et al. 2020, 3.8).

The paper tries every number of features with a forest of 1,000 trees. Here the numbers double,
and small forests of randomised trees judge them on a sample of pixels, so that it can be repeated
in every fold.
"""

from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.progress import Progress
from treespecies_app.models.forest_walk import sum_leaves
from treespecies_app.models.growers import joined_trees, randomised, split_counts

_LEAF = 10
_TREES = 12
_RANKING_TREES = 30
_MOST_FROM_A_SET = 64
_CANDIDATES = 6  # a set's best features, each of which is tried on top of the reference set


@dataclass(frozen=True)
class Selected:
    name: str
    columns: list[int]
    f1: float


@dataclass(frozen=True)
class HalfSplitScorer:
    """Trains on the pixels of one half of the crowns and tests on the other, both ways."""

    values: Array
    codes: Array
    weights: Array  # of the classes
    half: Array
    seed: int
    progress: Progress

    def f1(self, columns: list[int]) -> float:
        """The mean F1 of the classes."""
        count = self.codes.max() + 1
        values, votes = self.values[:, columns], np.zeros((len(self.codes), count))
        for side in (self.half, ~self.half):
            if side.any():
                forest = self._forest(values[side], side, _TREES)
                votes[~side] = sum_leaves(np.ascontiguousarray(values[~side]), *forest)
        predicted = votes.argmax(axis=1)
        hits = np.bincount(self.codes[predicted == self.codes], minlength=count)
        sizes = np.bincount(self.codes) + np.bincount(predicted, minlength=count)
        return float(np.mean(2 * hits[sizes > 0] / sizes[sizes > 0]))

    def by_importance(self, columns: list[int]) -> list[int]:
        everything = np.ones(len(self.codes), bool)
        roots, features, _, children, _ = self._forest(
            self.values[:, columns], everything, _RANKING_TREES
        )
        importance = split_counts(roots, features, children, len(columns))
        return [columns[place] for place in np.argsort(-importance, kind="stable")]

    def _forest(self, values: Array, rows: Array, count: int) -> tuple[Array, ...]:
        self.progress.check()
        grower = randomised(self.weights, max(values.shape[1] // 3, 2), _LEAF)
        return joined_trees(
            grower(values, self.codes[rows], count, np.random.default_rng(self.seed))
        )


def select_within(judge: HalfSplitScorer, name: str, columns: list[int]) -> Selected:
    ranked = judge.by_importance(columns)[:_MOST_FROM_A_SET]
    trials = [Selected(name, ranked[:n], judge.f1(ranked[:n])) for n in _doubling(4, len(ranked))]
    return max(trials, key=lambda trial: trial.f1)


def stack_sets(judge: HalfSplitScorer, sets: list[Selected]) -> list[Selected]:
    """What each set adds to the best one, best first, with the F1 reached by then."""
    first, *others = sorted(sets, key=lambda selected: -selected.f1)
    steps, reference = [first], first.columns
    for other in others:
        alone = {column: judge.f1([*reference, column]) for column in other.columns[:_CANDIDATES]}
        ranked = sorted(alone, key=lambda column: -alone[column]) + other.columns[_CANDIDATES:]
        trials = [Selected(other.name, ranked[:1], alone[ranked[0]])]
        for count in _doubling(4, len(ranked)):
            trials.append(
                Selected(other.name, ranked[:count], judge.f1(reference + ranked[:count]))
            )
        best = max(trials, key=lambda trial: trial.f1)
        if best.f1 > steps[-1].f1:
            steps.append(best)
            reference = reference + best.columns
    return steps


def _doubling(first: int, last: int) -> list[int]:
    return [*(first * 2**step for step in range(last) if first * 2**step < last), last]
