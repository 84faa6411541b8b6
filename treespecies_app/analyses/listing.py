"""A project's crowns, filtered and sorted for the table and the gallery, and cut into pages."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from treespecies_app.analyses.preview import Predictions, Struck
from treespecies_app.analyses.similar import crown_groups, unlikeness
from treespecies_app.core.arrays import Array
from treespecies_app.core.progress import Progress
from treespecies_app.project.crown_table import sample_table
from treespecies_app.project.project import Project
from treespecies_app.project.state import State

_MOST_ALIKE = 10_000


@dataclass(frozen=True)
class Query:
    which: str = "all"  # or unlabelled, labelled, accepted, or chosen: those of `among`
    species: str = ""  # the label or, without one, the prediction
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # by column
    order: str = "crown_id"  # a column, or group, species, or likeness: to `examples`
    descending: bool = False
    among: tuple[int, ...] = ()  # keys, as are the examples
    examples: tuple[int, ...] = ()
    struck: Struck = field(default_factory=dict)


@dataclass(frozen=True)
class Listing:
    """`rows` are in order. A page never holds two sections: two groups, or two species."""

    rows: Array
    sections: Array | None = None  # rising; an index into `titles` for each of `rows`
    titles: tuple[str, ...] = ()
    confidence: Array | None = None

    def pages(self, size: int) -> Array:
        """(pages, 2) starts and ends in `rows`.

        Groups take turns. Of species, the page with the most likely to be right comes first.
        """
        count = len(self.rows)
        if not count:
            return np.empty((0, 2), np.int64)
        sections = np.zeros(count, int) if self.sections is None else self.sections
        firsts = np.flatnonzero(np.diff(sections, prepend=-1))
        starts = np.concatenate([np.arange(a, b, size) for a, b in pairwise([*firsts, count])])
        if self.confidence is None:
            rank = starts - firsts[np.searchsorted(firsts, starts, "right") - 1]
        else:
            lead = np.add.reduceat(2 * self.confidence - 1, starts)  # of right over wrong ones
            # Where most are wrong, the sum would favour the short page of the least sure.
            rank = -np.where(lead > 0, lead, lead / np.diff(starts, append=count))
        return np.column_stack([starts, np.append(starts[1:], count)])[rank.argsort(kind="stable")]

    def title_at(self, start: int) -> str:
        return "" if self.sections is None else self.titles[self.sections[start]]


def list_crowns(
    project: Project, predictions: Predictions | None, query: Query, progress: Progress
) -> Listing:
    state = project.state
    if predictions and predictions.crowns is not state.crowns:
        predictions = None
    columns = _Columns(project, state, predictions)
    rows = np.flatnonzero(_passing(columns, query))
    if query.order not in ("group", "species", "likeness"):
        values = columns[query.order][rows]
        return Listing(rows[np.argsort(-values if query.descending else values, kind="stable")])
    struck = _rows_of(state, tuple(query.struck))
    if query.order == "likeness":
        examples = _rows_of(state, query.examples)
        distance = unlikeness(state, examples, progress) if len(examples) else columns["crown_id"]
        distance[struck], distance[examples] = np.inf, -1
        if len(rows) > _MOST_ALIKE:
            rows = rows[distance[rows].argpartition(_MOST_ALIKE)[:_MOST_ALIKE]]
        return Listing(rows[distance[rows].argsort()])
    if query.order == "group":
        return _by_group(state, rows, struck, progress)
    code, confidence = columns.species, np.nan_to_num(columns["confidence"], nan=1)
    keys = state.crowns.keys
    confidence[[r for r in struck if columns.names[code[r]] in query.struck[keys[r]]]] = 0
    confidence[_cut_by_the_edge(state)] *= 0.75
    rows = rows[(2.0 * code[rows] - confidence[rows]).argsort()]
    return Listing(rows, code[rows], tuple(columns.names), confidence[rows])


class _Columns:
    """Numbers for all crowns, NaN where missing. Names are ranked, as text would sort slowly."""

    def __init__(self, project: Project, state: State, predictions: Predictions | None) -> None:
        self.state, self._project, self._predictions = state, project, predictions
        labels, classes = state.labels, predictions.classes if predictions else []
        self.names = [*sorted({*labels.given, *classes}, key=str.casefold), ""]
        code = {name: number for number, name in enumerate(self.names)}
        self._predicted = np.full(len(state.crowns), code[""], np.int32)
        if predictions:
            self._predicted = np.array([code[name] for name in (*classes, "")], np.int32)[
                predictions.number
            ]
        self._label = np.array([code[name] for name in labels.given], np.int32)
        self.species = self._predicted.copy()
        self.species[labels.rows] = self._label

    def __getitem__(self, name: str) -> Array:
        crowns, predictions = self.state.crowns, self._predictions
        if name in ("height", "area"):
            return np.asarray(getattr(crowns, name))
        if name == "crown_id":
            return np.arange(len(crowns), dtype=float)
        if name == "tree_uid":
            return self._project.tree_ids.numbers(self.state.survey).astype(float)
        if name == "predicted":
            return np.where(self._predicted == len(self.names) - 1, np.nan, self._predicted)
        if name == "confidence" and predictions:
            return predictions.confidence
        values, labels = np.full(len(crowns), np.nan), self.state.labels
        if name == "label":
            values[labels.rows] = self._label
        elif name == "origin":
            values[labels.rows] = np.unique(labels.origin.astype(str), return_inverse=True)[1]
        elif name == "suspicion" and self._project.labels is labels:
            values[labels.rows] = sample_table(self._project)["suspicion"]
        return values


def _passing(columns: _Columns, query: Query) -> Array:
    labels = columns.state.labels
    passing = np.full(len(labels.crowns), query.which in ("all", "unlabelled"))
    if query.which == "chosen":
        passing[_rows_of(columns.state, query.among)] = True
    elif query.which != "all":
        passing[labels.rows] = (
            labels.accepted if query.which == "accepted" else query.which == "labelled"
        )
    if query.species:
        wanted = columns.names.index(query.species) if query.species in columns.names else -1
        passing &= columns.species == wanted
    for name, (low, high) in query.limits.items():
        values = columns[name]
        passing &= (values >= low) & (values <= high)
    return passing


def _by_group(state: State, rows: Array, struck: Array, progress: Progress) -> Listing:
    """The group with the fewest labels comes first, and in each the most typical crown."""
    group, distance = crown_groups(state, progress)
    sizes = np.bincount(group)
    order = np.lexsort((-sizes, np.bincount(group[state.labels.rows], minlength=len(sizes))))
    section, within = order.argsort()[group], distance / (2 * distance.max() + 1.0)
    within[_cut_by_the_edge(state)] += 0.25
    within[struck] = 0.9
    rows = rows[(section[rows] + within[rows]).argsort()]
    return Listing(rows, section[rows], tuple(f"Group {number + 1}" for number in order))


def _cut_by_the_edge(state: State) -> Array:
    """Half a crown is hard to judge, so these come later."""
    return np.flatnonzero(state.survey.attributes.get("edge", ()) if state.survey else ())


def _rows_of(state: State, keys: tuple[int, ...]) -> Array:
    rows = state.crowns.rows_of(np.array(keys, np.int64))
    return rows[rows >= 0]
