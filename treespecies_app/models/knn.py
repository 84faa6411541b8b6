"""k nearest neighbours among the means of envelopes (Elektronika ir elektrotechnika 2011)."""

from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.learning import CrownData
from treespecies_app.models.axes import on_axes
from treespecies_app.models.distances import reduce_distances
from treespecies_app.models.pixel.choice import wants_axes
from treespecies_app.models.pixel.envelopes import Envelopes, fit_envelopes
from treespecies_app.models.pixel.gaps import with_fallback
from treespecies_app.models.pixel.voting import vote_scores
from treespecies_app.models.training_fold import Fit, TrainingFold, cross_fit


@dataclass(frozen=True)
class Neighbours:
    envelopes: Envelopes
    means: Array
    codes: Array
    class_count: int
    k: int

    def scores(self, data: CrownData) -> Array:
        means = self.envelopes.of(data).mean()
        seen = np.isfinite(means).all(axis=1)
        scores = np.full((len(means), self.class_count), np.nan)
        scores[seen] = reduce_distances(means[seen], self.means, 1.0, self._vote)
        return scores

    def _vote(self, distances: Array) -> Array:
        """A tie goes to the class whose voters are nearest on average."""
        nearest = np.argpartition(distances, self.k - 1, axis=1)[:, : self.k]
        voters = np.eye(self.class_count)[self.codes[nearest]]
        votes = voters.sum(axis=1)
        totals = np.einsum("ik,ikc->ic", np.take_along_axis(distances, nearest, 1), voters)
        return vote_scores(votes / self.k, totals / np.maximum(votes, 1))


def make_neighbours(train_fold: TrainingFold) -> Neighbours:
    envelopes = fit_envelopes(train_fold, train_fold.settings.dark_limit)
    known = envelopes.of(train_fold.data)
    seen = known.counts > 0
    k = min(train_fold.settings.neighbours, int(seen.sum()))
    return Neighbours(
        envelopes, known.mean()[seen], train_fold.codes[seen], train_fold.class_count, k
    )


def fit(train_fold: TrainingFold) -> Fit:
    return on_axes(train_fold, _fit) if wants_axes(train_fold) else _fit(train_fold)


def _fit(train_fold: TrainingFold) -> Fit:
    measure = fit_envelopes(train_fold).describe()
    words = f"the {train_fold.settings.neighbours} nearest crowns by {measure}"
    return with_fallback(train_fold, cross_fit(train_fold, make_neighbours, words))
