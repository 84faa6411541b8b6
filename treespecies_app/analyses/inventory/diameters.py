"""The diameter of each crown's main stem, and how far it can be trusted."""

from dataclasses import dataclass

import numpy as np

from treespecies_app.analyses.inventory.remembered import remembered
from treespecies_app.cache.keys import digest
from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import find_keys
from treespecies_app.core.progress import Progress
from treespecies_app.core.stands import DiameterCheck
from treespecies_app.inventory.diameters import (
    CrownSizes,
    fit_diameters,
    interval_factor,
    published_diameter,
)
from treespecies_app.labels.resolve import pick
from treespecies_app.project.project import Project
from treespecies_app.project.state import State

_CHUNK_ROWS = 10_000


@dataclass(frozen=True)
class Measured:
    """The crowns that a field tree with a diameter labels."""

    rows: Array
    diameter: Array  # of the thickest stem in the crown
    test: Array  # of the separate test set

    @property
    def key(self) -> str:
        return digest(*(values.tolist() for values in vars(self).values()))


def estimated_diameters(project: Project, state: State) -> Array:
    """In cm, for every crown; NaN where nothing allows an estimate."""
    measured, published = measured_crowns(state), project.settings.inventory.published_diameters
    crowns, known = state.crowns, ~measured.test

    def estimate() -> Array:
        if not known.any():
            found = published_diameter(crowns.height, crowns.area).astype(np.float32).round(1)
            return found if published else np.full(len(crowns), np.nan, np.float32)
        model = fit_diameters(_sizes(state, measured.rows[known]), measured.diameter[known])
        parts = np.array_split(np.arange(len(crowns)), len(crowns) // _CHUNK_ROWS + 1)
        found = np.concatenate([model.predict(_sizes(state, rows)) for rows in parts])
        return found.astype(np.float32).round(1)

    return remembered(project, "diameters", (state.features_key, measured.key, published), estimate)


def diameter_check(project: Project, state: State) -> DiameterCheck:
    """Validated on the splits that the species are validated on."""
    measured, settings = measured_crowns(state), project.settings.learning

    def check() -> DiameterCheck:
        sizes, tested, predicted = _sizes(state, measured.rows), [np.empty(0, int)], [np.empty(0)]
        splits, validation = _splits(project, state, measured)
        for test in splits:
            if (train := ~test & ~measured.test).any() and test.any():
                model = fit_diameters(sizes.take(train), measured.diameter[train])
                tested.append(np.flatnonzero(test))
                predicted.append(model.predict(sizes.take(test)))
        at, ours = np.concatenate(tested), np.concatenate(predicted)
        published = published_diameter(sizes.height[at], sizes.area[at])
        learnt, factor = int((~measured.test).sum()), interval_factor(measured.diameter[at], ours)
        return DiameterCheck(learnt, validation, measured.diameter[at], ours, published, factor)

    return remembered(project, "check", (state.training_key, measured.key, settings), check)


def measured_crowns(state: State) -> Measured:
    """A label excluded in review casts doubt on the match, and so on the diameter."""
    trees, labels = state.trees, state.labels
    tree = np.flatnonzero((labels.crown_of_tree >= 0) & (trees.diameter > 0))
    tree = tree[np.argsort(labels.crown_of_tree[tree])]
    verdict = pick(labels.verdict, labels.positions_of(labels.crown_of_tree[tree]), "")
    tree = tree[verdict != "exclude"]
    rows, diameter = labels.crown_of_tree[tree], trees.diameter[tree]
    if len(rows) and not state.sources.crowns_from_trees:
        stem, row = state.file_labels.locator.pairs(trees.x, trees.y)
        at = find_keys(rows, row)
        np.fmax.at(diameter, at[at >= 0], trees.diameter[stem[at >= 0]])
    return Measured(rows, diameter, state.sources.is_test[tree])


def _sizes(state: State, rows: Array) -> CrownSizes:
    features = state.crown_data(rows).features.values
    return CrownSizes(state.crowns.height[rows], state.crowns.area[rows], features)


def _splits(project: Project, state: State, measured: Measured) -> tuple[list[Array], str]:
    """Which of the measured crowns each split holds out, and that in words."""
    if measured.test.any():
        return [measured.test], "a separate test set"
    if not len(measured.rows) or not len(state.sample_positions):
        return [], ""
    from treespecies_app.models.validation import plan_validation

    plan = plan_validation(state.training_set(), project.settings.learning, Progress())
    rows = state.labels.rows[state.sample_positions]
    return [np.isin(measured.rows, rows[split.test]) for split in plan.splits], plan.description
