"""The two ways to grow trees. Both take a weight per class."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from treespecies_app.core.arrays import Array, offsets_of
from treespecies_app.models.random_trees import grow_tree

_IMPORTANT_LEVELS = 5
_CHANCES = 2**14  # random numbers, which the nodes read from random places


class Tree(NamedTuple):
    features: Array  # negative in a leaf
    thresholds: Array
    children: Array
    shares: Array


# From a float32 matrix and its class codes, so many trees.
Grower = Callable[[Array, Array, int, np.random.Generator], list[Tree]]


def breiman(weights: Array, **options: Any) -> Grower:
    """Bootstrapped trees with the best cuts; `options` are scikit-learn's."""
    from sklearn.ensemble import RandomForestClassifier

    def grower(matrix: Array, codes: Array, count: int, random: np.random.Generator) -> list[Tree]:
        peer = RandomForestClassifier(count, random_state=int(random.integers(2**31)), **options)
        peer.fit(matrix, codes, weights[codes])
        return [copied(each.tree_, peer.classes_, len(weights)) for each in peer.estimators_]

    return grower


def copied(tree: Any, present: Array, class_count: int) -> Tree:
    shares = np.zeros((tree.node_count, class_count), np.float32)
    shares[:, present] = tree.value[:, 0]
    shares[tree.feature >= 0] = 0  # never read, and zeros compress
    children = np.column_stack([tree.children_left, tree.children_right])
    return Tree(tree.feature, tree.threshold, children, shares)


def randomised(weights: Array, tried: int, leaf: int, most_rows: int | None = None) -> Grower:
    """Extremely randomised trees, each on a sample of the rows where there are over `most_rows`."""

    def grower(matrix: Array, codes: Array, count: int, random: np.random.Generator) -> list[Tree]:
        data, size = (np.ascontiguousarray(matrix), codes.astype(np.int64)), len(codes[:most_rows])
        chance, most = random.random(_CHANCES + matrix.shape[1], np.float32), 2 * (size // leaf) + 1
        trees = []
        for starts in random.integers(_CHANCES, size=(count, most, 2)):
            tree = Tree(
                np.zeros(most, np.int32),
                np.zeros(most, np.float32),
                np.zeros((most, 2), np.int32),
                np.zeros((most, len(weights)), np.float32),
            )
            rows = np.sort(random.choice(len(codes), size, replace=False))
            used = grow_tree(*data, rows, weights, tried, leaf, chance, starts, *tree)
            trees.append(Tree(*(part[:used].copy() for part in tree)))
        return trees

    return grower


def joined_trees(trees: list[Tree]) -> tuple[Array, Array, Array, Array, Array]:
    """The roots, and the nodes of all trees end to end."""
    sizes = np.array([len(tree.features) for tree in trees])
    roots = offsets_of(sizes)[:-1].astype(np.int32)
    features, thresholds, children, shares = map(np.concatenate, zip(*trees, strict=True))
    children = (children + np.repeat(roots, sizes)[:, None]).astype(np.int32)
    return roots, features.astype(np.int32), thresholds.astype(np.float32), children, shares


def split_counts(roots: Array, features: Array, children: Array, width: int) -> Array:
    """For each column, about how often a tree splits all its samples by it, near the root."""
    found, nodes = np.zeros(width), roots
    for level in range(_IMPORTANT_LEVELS):
        nodes = nodes[features[nodes] >= 0]
        found += np.bincount(features[nodes], minlength=width) / 2**level
        nodes = children[nodes].ravel()
    return found / len(roots)
