"""Random forests (Breiman 2001), grown by scikit-learn and kept as plain arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from treespecies_app.core.arrays import Array, offsets_of
from treespecies_app.core.learning import CrownData
from treespecies_app.models.forest_walk import sum_leaves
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

    def scores(self, data: CrownData) -> Array:
        return self.scores_of(self.scaler.apply(data.features))

    def scores_of(self, matrix: Array) -> Array:
        arrays = self.roots, self.features, self.thresholds, self.children, self.shares
        shares = sum_leaves(np.ascontiguousarray(matrix), *arrays) / len(self.roots)
        return np.log(shares + 0.1 / shares.shape[1])


def fit(train_fold: TrainingFold) -> Fit:
    from sklearn.ensemble import RandomForestClassifier

    grower = RandomForestClassifier(min_samples_leaf=_leaf_size(train_fold, 2))
    return grow(train_fold, grower, _TREES, f"a random forest of {_TREES} trees")


def fit_light(train_fold: TrainingFold) -> Fit:
    """Extremely randomised trees (Geurts 2006): several times as fast, and about as good."""
    from sklearn.ensemble import ExtraTreesClassifier

    tried = int(
        np.clip(train_fold.matrix.shape[1] // 4, min(train_fold.matrix.shape[1], 3), _MOST_TRIED)
    )
    grower = ExtraTreesClassifier(min_samples_leaf=_leaf_size(train_fold, 4), max_features=tried)
    return grow(train_fold, grower, _LIGHT_TREES, f"{_LIGHT_TREES} extremely randomised trees")


def _leaf_size(train_fold: TrainingFold, usual: int) -> int:
    """Smaller for a handful of crowns; larger for thousands, to keep the forest small."""
    return max(min(usual, len(train_fold) // 25), len(train_fold) // 1000, 1)


def grow(
    train_fold: TrainingFold, grower: Any, count: int, method: str, weights: Array | None = None
) -> Fit:
    """Each tree leaves out one inner fold, so one forest gives held-out scores as well."""
    everything = np.arange(len(train_fold))
    splits = list(train_fold.splits()) or [(everything, everything[:0])]
    if weights is None:
        weights = (train_fold.counts.max() / train_fold.counts)[train_fold.codes] ** 0.5
    seeds = np.random.default_rng(train_fold.settings.seed)
    trees, held_out = [], train_fold.blank_scores()
    for known, unseen in splits:
        grown = []
        for done in range(0, count // len(splits), _TREES_PER_STEP):
            train_fold.progress.check()
            step = min(_TREES_PER_STEP, count // len(splits) - done)
            grower.set_params(n_estimators=step, random_state=int(seeds.integers(2**31)))
            grower.fit(train_fold.matrix[known], train_fold.codes[known], weights[known])
            grown += [(tree.tree_, grower.classes_) for tree in grower.estimators_]
        held_out[unseen] = _flatten(train_fold, grown).scores_of(train_fold.matrix[unseen])
        trees += grown
    return Fit(_flatten(train_fold, trees), held_out, method, decides=False)


def _flatten(train_fold: TrainingFold, grown: list[tuple[Any, Array]]) -> Forest:
    starts = offsets_of(np.array([tree.node_count for tree, _ in grown]))
    shares = np.zeros((starts[-1], train_fold.class_count), np.float32)
    children = np.zeros((starts[-1], 2), np.int32)
    for (tree, present), start, end in zip(grown, starts, starts[1:], strict=False):
        shares[start:end, present] = tree.value[:, 0]
        children[start:end] = np.column_stack([tree.children_left, tree.children_right]) + start
    features = np.concatenate([tree.feature for tree, _ in grown]).astype(np.int32)
    thresholds = np.concatenate([tree.threshold for tree, _ in grown]).astype(np.float32)
    shares[features >= 0] = 0  # never read, and zeros compress
    return Forest(
        train_fold.scaler, starts[:-1].astype(np.int32), features, thresholds, children, shares
    )
