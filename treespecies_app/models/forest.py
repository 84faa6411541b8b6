"""Random forests (Breiman 2001) and extremely randomised trees, kept as plain arrays."""

from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.learning import CrownData
from treespecies_app.models.forest_walk import sum_leaves
from treespecies_app.models.growers import Grower, breiman, joined_trees, randomised, split_counts
from treespecies_app.models.scaling import Scaler
from treespecies_app.models.training_fold import Fit, TrainingFold

_TREES = 500
_LIGHT_TREES = 200
_MOST_TRIED = 50  # features per split
_TREES_PER_STEP = 20  # between looks at Cancel


@dataclass(frozen=True)
class Forest:
    """The nodes of all trees end to end; a leaf's feature is negative."""

    scaler: Scaler
    roots: Array
    features: Array
    thresholds: Array
    children: Array
    shares: Array

    def __post_init__(self) -> None:
        # The compiled walk checks no index, and a stored forest may be damaged.
        nodes, inner = len(self.features), np.flatnonzero(self.features >= 0)
        below = self.children[inner]
        if not (
            (len(self.thresholds), len(self.shares), *self.children.shape)
            == (nodes, nodes, nodes, 2)
            and ((below > inner[:, None]) & (below < nodes)).all()
            and ((self.roots >= 0) & (self.roots < nodes)).all()
            and self.features.max() < max(len(self.scaler.standardiser.columns), 1)
        ):
            raise ValueError("The trees do not hold together.")

    def importance(self) -> Array:
        width = max(len(self.scaler.standardiser.columns), 1)
        return split_counts(self.roots, self.features, self.children, width)

    def scores(self, data: CrownData) -> Array:
        return self.scores_of(self.scaler.apply(data.features))

    def scores_of(self, matrix: Array) -> Array:
        arrays = self.roots, self.features, self.thresholds, self.children, self.shares
        shares = sum_leaves(np.ascontiguousarray(matrix), *arrays) / len(self.roots)
        return np.log(shares + 0.1 / shares.shape[1])


def fit(train_fold: TrainingFold) -> Fit:
    grower = breiman(_class_weights(train_fold), min_samples_leaf=_leaf_size(train_fold, 2))
    return grow(train_fold, grower, _TREES, f"a random forest of {_TREES} trees")


def fit_light(train_fold: TrainingFold) -> Fit:
    """Extremely randomised trees: many times as fast, and about as good."""
    width = train_fold.matrix.shape[1]
    tried = int(np.clip(width // 4, min(width, 3), _MOST_TRIED))
    grower = randomised(_class_weights(train_fold), tried, _leaf_size(train_fold, 4))
    return grow(train_fold, grower, _LIGHT_TREES, f"{_LIGHT_TREES} extremely randomised trees")


def _class_weights(train_fold: TrainingFold) -> Array:
    return np.sqrt(train_fold.counts.max() / train_fold.counts)


def _leaf_size(train_fold: TrainingFold, usual: int) -> int:
    """Smaller for a handful of crowns; larger for thousands, to keep the forest small."""
    return max(min(usual, len(train_fold) // 25), len(train_fold) // 1000, 1)


def grow(train_fold: TrainingFold, grower: Grower, count: int, method: str) -> Fit:
    """Each tree leaves out one inner fold, so one forest gives held-out scores as well."""
    everything = np.arange(len(train_fold))
    splits = list(train_fold.splits()) or [(everything, everything[:0])]
    random, each = np.random.default_rng(train_fold.settings.seed), count // len(splits)
    trees, held_out = [], train_fold.blank_scores()
    for known, unseen in splits:
        matrix, codes, grown = train_fold.matrix[known], train_fold.codes[known], []
        for done in range(0, each, _TREES_PER_STEP):
            train_fold.progress.check()
            grown += grower(matrix, codes, min(_TREES_PER_STEP, each - done), random)
        part = Forest(train_fold.scaler, *joined_trees(grown))
        held_out[unseen] = part.scores_of(train_fold.unseen_matrix[unseen])
        trees += grown
    return Fit(Forest(train_fold.scaler, *joined_trees(trees)), held_out, method, decides=False)
