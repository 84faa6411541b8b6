"""The crowns whose labels would teach a model most: unusual or uncertain, and unlike each other."""

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.learning import CrownData
from treespecies_app.models.distances import squared_distances
from treespecies_app.models.model import Model

_SHORTLIST_PER_PICK = 10
_ROUNDS = 10


def choose_batch(model: Model, candidates: CrownData, count: int, seed: int = 0) -> Array:
    """Rows of `candidates`: up to half that training does not cover, then the most uncertain.

    Both kinds are clustered, and each cluster gives its most central crown (Zhdanov 2019).
    """
    candidates = model.own_columns(candidates)
    found = model.predict(candidates)
    probabilities = found.probabilities.astype(float)
    second, first = np.sort(probabilities, axis=1)[:, -2:].T
    # Of two equally uncertain crowns, the one that may be of a rare class teaches more.
    doubt = (1 - (first - second)) * (probabilities / model.calibration.prior).sum(axis=1)
    order = np.argsort(-doubt, kind="stable")

    def spread(shortlist: Array, wanted: int) -> Array:
        if len(shortlist) <= wanted or not wanted:
            return shortlist[:wanted]
        matrix = model.familiar.scaler.apply(candidates.features.take(shortlist))
        return shortlist[np.sort(_central_rows(matrix, doubt[shortlist], wanted, seed))]

    # A model's doubt means little where it has seen nothing, so these are not chosen by it.
    unusual = np.random.default_rng(seed).permutation(np.flatnonzero(found.novel))
    first_rows = spread(unusual[: count * _SHORTLIST_PER_PICK], (count + 1) // 2)
    left = count - len(first_rows)
    rest = order[~np.isin(order, first_rows)][: left * _SHORTLIST_PER_PICK]
    return np.concatenate([first_rows, spread(rest, left)])


def _central_rows(matrix: Array, weights: Array, count: int, seed: int) -> list[int]:
    from sklearn.cluster import KMeans

    count_of_clusters = min(count, len(np.unique(matrix, axis=0)))
    clusters = KMeans(count_of_clusters, n_init=1, max_iter=_ROUNDS, random_state=seed)
    centres = clusters.fit(matrix, sample_weight=weights + 1e-6).cluster_centers_
    distances = squared_distances(np.resize(centres, (count, matrix.shape[1])), matrix)
    rows: list[int] = []
    for to_centre in distances:
        to_centre[rows] = np.inf
        rows.append(int(to_centre.argmin()))
    return rows
