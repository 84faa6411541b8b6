"""A classifier that learns from one label a species, in milliseconds. It is never validated."""

from collections.abc import Sequence

import numpy as np

from treespecies_app.core.arrays import Array

# Features are far from normal, so the discriminant's own odds are much too sure.
_TEMPERATURE = 2.5
_IMPOSSIBLE = -1e9


def quick_prediction(
    scores: Array, rows: Array, codes: Array, ruled_out: Sequence[tuple[int, int]] = ()
) -> tuple[Array, Array]:
    """Each crown's class and its probability, from the `codes` (0, 1, …) of some `rows`.

    A linear discriminant on the scores of an `Embedding`. Its covariance starts as the identity,
    with the weight of one crown for each axis, and follows the labels as they come.
    Each of `ruled_out` is a class and a row that is known not to have it.
    """
    known, axes, counts = scores[rows].astype(float), scores.shape[1], np.bincount(codes)
    means = np.array([known[codes == code].mean(axis=0) for code in range(len(counts))])
    residuals = known - means[codes]
    covariance = (residuals.T @ residuals + axes * np.eye(axes)) / (len(rows) - len(counts) + axes)
    weights = np.linalg.solve(covariance, means.T).T
    offsets = np.log(counts) - (means * weights).sum(axis=1) / 2
    odds = (weights / _TEMPERATURE).astype(np.float32) @ scores.T
    odds += (offsets / _TEMPERATURE).astype(np.float32)[:, None]
    for code, row in ruled_out:
        odds[code, row] = _IMPOSSIBLE
    odds -= odds.max(axis=0)
    return odds.argmax(axis=0), 1 / np.exp(odds, out=odds).sum(axis=0)
