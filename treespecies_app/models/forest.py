"""Random forests (Breiman 2001) and extremely randomised trees, kept as plain arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from treespecies_app.core.arrays import Array, offsets_of
from treespecies_app.core.learning import CrownData
from treespecies_app.models.axes import on_axes
from treespecies_app.models.forest_walk import sum_leaves
from treespecies_app.models.pixel.choice import wants_axes
from treespecies_app.models.random_trees import grow_tree
from treespecies_app.models.scaling import Scaler
from treespecies_app.models.training_fold import Fit, TrainingFold

_TREES = 500
_LIGHT_TREES = 200
_MOST_TRIED = 50  # features per split
_IMPORTANT_LEVELS = 5
_CHANCES = 2**14  # random numbers, which the nodes read from random places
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
        """For each column of the matrix, about how many splits of all crowns it makes per tree."""
        found, nodes = np.zeros(max(len(self.scaler.standardiser.columns), 1)), self.roots
        for level in range(_IMPORTANT_LEVELS):
            nodes = nodes[self.features[nodes] >= 0]
            found += np.bincount(self.features[nodes], minlength=len(found)) / 2**level
            nodes = self.children[nodes].ravel()
        return found / len(self.roots)

    def scores(self, data: CrownData) -> Array:
        return self.scores_of(self.scaler.apply(data.features))

    def scores_of(self, matrix: Array) -> Array:
        arrays = self.roots, self.features, self.thresholds, self.children, self.shares
        shares = sum_leaves(np.ascontiguousarray(matrix), *arrays) / len(self.roots)
        return np.log(shares + 0.1 / shares.shape[1])


class Tree(NamedTuple):
    features: Array
    thresholds: Array
    children: Array
    shares: Array


# Grows so many trees on these rows of a fold, with this source of chance.
Grower = Callable[[TrainingFold, Array, int, np.random.Generator], list[Tree]]


def fit(train_fold: TrainingFold) -> Fit:
    return on_axes(train_fold, _fit) if wants_axes(train_fold) else _fit(train_fold)


def _fit(train_fold: TrainingFold) -> Fit:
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


def breiman(weights: Array, **options: Any) -> Grower:
    """Bootstrapped trees with the best cuts. `weights` are those of the classes."""
    from sklearn.ensemble import RandomForestClassifier

    def grower(
        fold: TrainingFold, rows: Array, count: int, random: np.random.Generator
    ) -> list[Tree]:
        peer = RandomForestClassifier(count, random_state=int(random.integers(2**31)), **options)
        peer.fit(fold.matrix[rows], fold.codes[rows], weights[fold.codes[rows]])
        return [_copied(each.tree_, peer.classes_, fold.class_count) for each in peer.estimators_]

    return grower


def _copied(tree: Any, present: Array, class_count: int) -> Tree:
    shares = np.zeros((tree.node_count, class_count), np.float32)
    shares[:, present] = tree.value[:, 0]
    shares[tree.feature >= 0] = 0  # never read, and zeros compress
    children = np.column_stack([tree.children_left, tree.children_right])
    return Tree(tree.feature, tree.threshold, children, shares)


def randomised(weights: Array, tried: int, leaf: int) -> Grower:
    def grower(
        fold: TrainingFold, rows: Array, count: int, random: np.random.Generator
    ) -> list[Tree]:
        matrix, codes = np.ascontiguousarray(fold.matrix), fold.codes.astype(np.int64)
        chance, most = (
            random.random(_CHANCES + matrix.shape[1], np.float32),
            2 * (len(rows) // leaf) + 1,
        )
        trees = []
        for starts in random.integers(_CHANCES, size=(count, most, 2)):
            tree = Tree(
                np.zeros(most, np.int32),
                np.zeros(most, np.float32),
                np.zeros((most, 2), np.int32),
                np.zeros((most, fold.class_count), np.float32),
            )
            used = grow_tree(
                matrix, rows.copy(), codes, weights, tried, leaf, chance, starts, *tree
            )
            trees.append(Tree(*(part[:used].copy() for part in tree)))
        return trees

    return grower


def grow(train_fold: TrainingFold, grower: Grower, count: int, method: str) -> Fit:
    """Each tree leaves out one inner fold, so one forest gives held-out scores as well."""
    everything = np.arange(len(train_fold))
    splits = list(train_fold.splits()) or [(everything, everything[:0])]
    random = np.random.default_rng(train_fold.settings.seed)
    trees, held_out = [], train_fold.blank_scores()
    for known, unseen in splits:
        grown = []
        for done in range(0, count // len(splits), _TREES_PER_STEP):
            train_fold.progress.check()
            grown += grower(
                train_fold, known, min(_TREES_PER_STEP, count // len(splits) - done), random
            )
        held_out[unseen] = forest_of(train_fold.scaler, grown).scores_of(
            train_fold.unseen_matrix[unseen]
        )
        trees += grown
    return Fit(forest_of(train_fold.scaler, trees), held_out, method, decides=False)


def forest_of(scaler: Scaler, trees: list[Tree]) -> Forest:
    sizes = np.array([len(tree.features) for tree in trees])
    roots = offsets_of(sizes)[:-1].astype(np.int32)
    features, thresholds, children, shares = map(np.concatenate, zip(*trees, strict=True))
    children = (children + np.repeat(roots, sizes)[:, None]).astype(np.int32)
    return Forest(
        scaler, roots, features.astype(np.int32), thresholds.astype(np.float32), children, shares
    )
