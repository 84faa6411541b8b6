"""Groups of a project's crowns that look alike, and the crowns most like given ones."""

import threading
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.progress import Progress
from treespecies_app.models.distances import squared_distances
from treespecies_app.models.similarity import Embedding, find_groups
from treespecies_app.project.state import State
from treespecies_app.survey.crown_map import CrownMap

_MOST_GROUPS, _CROWNS_PER_GROUP = 12, 12
_FITTED_ON, _AT_ONCE = 5000, 10_000


@dataclass
class _Embedded:
    key: str
    scores: Array

    @cached_property
    def groups(self) -> tuple[Array, Array]:
        count = min(max(len(self.scores) // _CROWNS_PER_GROUP, 2), _MOST_GROUPS)
        return find_groups(self.scores, count)


_known: WeakKeyDictionary[CrownMap, _Embedded] = WeakKeyDictionary()
_guard = threading.Lock()


def has_features(state: State) -> bool:
    return len(state.crowns) > 0 and any(table.names for table in state.tables)


def crown_scores(state: State, progress: Progress) -> Array:
    """(crowns, axes). Worked out once for each set of crowns."""
    return _embedded(state, progress).scores


def crown_groups(state: State, progress: Progress) -> tuple[Array, Array]:
    """Each crown's group, from 0, and how unlike the middle of that group it is."""
    return _embedded(state, progress).groups


def unlikeness(state: State, examples: Array, progress: Progress) -> Array:
    """How far each crown is from the mean of the `examples`."""
    scores = crown_scores(state, progress)
    return squared_distances(scores, scores[examples].mean(axis=0, keepdims=True))[:, 0]


def _embedded(state: State, progress: Progress) -> _Embedded:
    if state.survey is None or not has_features(state):
        raise Refusal("Similar crowns", "There are no crowns to compare.", "Run the project first.")
    with _guard:
        known = _known.get(state.survey)
        if known is None or known.key != state.features_key:
            rows = np.arange(len(state.crowns))
            embedding = Embedding.fit(
                state.crown_data(rows[:: len(rows) // _FITTED_ON + 1]).features
            )
            scores = np.empty((len(rows), embedding.axes.shape[1]), np.float32)
            for part in np.array_split(rows, len(rows) // _AT_ONCE + 1):
                progress.check()
                scores[part] = embedding.apply(state.crown_data(part).features.values)
            known = _known[state.survey] = _Embedded(state.features_key, scores)
        return known
