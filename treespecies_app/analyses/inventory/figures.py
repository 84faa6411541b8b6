"""A project's figures for each tree and each stand."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from treespecies_app.analyses.inventory.diameters import diameter_check, estimated_diameters
from treespecies_app.analyses.inventory.mapped_area import mapped_area
from treespecies_app.analyses.inventory.remembered import remembered
from treespecies_app.analyses.inventory.stands import (
    constants_of,
    has_stands,
    project_stands,
    stands_key,
    whole_survey,
)
from treespecies_app.cache.keys import digest
from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import around
from treespecies_app.core.crowns import find_keys
from treespecies_app.core.stands import Stands
from treespecies_app.inventory.equations import Stems, stem_amounts
from treespecies_app.inventory.field_plots import field_plots, look_complete
from treespecies_app.inventory.hidden_trees import growing_space
from treespecies_app.inventory.result import ForestInventory
from treespecies_app.inventory.stand_table import MappedTrees, calibrate, stand_tables
from treespecies_app.inventory.stands import members, stand_of_each
from treespecies_app.labels.resolve import pick
from treespecies_app.project.crown_table import predicted_names
from treespecies_app.project.project import Project
from treespecies_app.project.state import State
from treespecies_app.samples.height_curve import estimate_heights

__all__ = [
    "ForestInventory",
    "project_inventory",
    "species_codes",
    "stand_at",
    "tree_figures",
    "trees_in",
]

_TREE_FIELDS = {
    "basal_area": "ba_pred",
    "volume": "vol_pred",
    "biomass": "agb_pred",
    "carbon": "c_pred",
}


def tree_figures(project: Project, rows: Array) -> dict[str, Array]:
    """The inventory's fields of the exported map."""
    state = project.state
    crowns, diameter = state.crowns, estimated_diameters(project, state)[rows]
    factor, (names, codes, _) = (
        diameter_check(project, state).interval_factor,
        species_codes(project, state),
    )
    constants = [constants_of(project, name) for name in names]
    amounts = stem_amounts(Stems(codes[rows], diameter, crowns.height[rows]), constants)
    stands = project_stands(project)
    at = np.zeros(len(rows), np.int32)
    if has_stands(project):
        at = stand_of_each(stands, crowns.x[rows], crowns.y[rows])
    return {
        "stand": np.append(stands.names, "")[at],
        "dbh_pred": diameter,
        "dbh_low": (diameter / factor).round(1),
        "dbh_high": (diameter * factor).round(1),
        **{_TREE_FIELDS[name]: values for name, values in amounts.items()},
    }


def project_inventory(project: Project) -> ForestInventory:
    project.require_survey()
    state, run, labels = project.state, project.run, project.labels
    key = (
        stands_key(project),
        (project.settings.inventory, project.settings.learning, state.features_key),
        (run and run.number, predicted_names(project, run)),
        digest(
            *(
                v.tolist()
                for v in (labels.rows, labels.given, labels.verdict, state.trees.x, state.trees.y)
            )
        ),
        (
            project.store.items("equation"),
            project.store.items("alias"),
            labels.crown_of_tree.tolist(),
        ),
    )
    return remembered(project, "inventory", key, lambda: _inventory(project, state))


def _inventory(project: Project, state: State) -> ForestInventory:
    crowns, mapped = state.crowns, mapped_area(project, project.require_survey())
    names, codes, field_codes = species_codes(project, state)
    constants = {name: constants_of(project, name) for name in names}
    stems = Stems(codes, estimated_diameters(project, state), crowns.height)
    trees = MappedTrees(crowns, stems, names, list(constants.values()), mapped)
    stated, calibration = project.settings.inventory.field_plots, None
    usable = len(state.trees) and stated != "partial" and not state.sources.crowns_from_trees
    plots = field_plots(state.trees, crowns, mapped) if usable else []
    if plots and (stated == "complete" or look_complete(plots, crowns)):
        field = Stems(field_codes, state.trees.diameter, estimate_heights(state.trees))
        measure = partial(growing_space, crowns.x, crowns.y, crowns.area)
        calibration = calibrate(
            trees, plots, field, remembered(project, "space", state.features_key, measure)
        )
    whole = stand_tables(whole_survey(project), trees, calibration, everything=True)
    tables = (
        stand_tables(project_stands(project), trees, calibration) if has_stands(project) else whole
    )
    check = diameter_check(project, state)
    return ForestInventory(
        tables, whole, check, constants, calibration.check if calibration else None, bool(plots)
    )


def species_codes(project: Project, state: State) -> tuple[tuple[str, ...], Array, Array]:
    """The names, and the place among them of each crown's `species` and of each field tree's."""
    labels, run = state.labels, project.run
    predicted = [*predicted_names(project, run), ""]
    names = tuple(dict.fromkeys([*(species.name for species in labels.species), *predicted]))
    place = {name: at for at, name in enumerate(names)}

    def places(species: Iterable[str]) -> Array:
        return np.array([place[name] for name in species], np.int32)

    number = np.full(len(state.crowns), -1)
    if run:
        number = pick(run.predicted, find_keys(run.keys, state.crowns.keys), -1)
    codes, trusted = places(predicted)[number], labels.verdict != "exclude"
    codes[labels.rows[trusted]] = places(labels.given[trusted])
    return names, codes, places(labels.species_of_tree)


def trees_in(project: Project, stands: Stands, stand: int, species: str | None = None) -> Array:
    """The rows of a stand's crowns, or of those of one species."""
    state = project.state
    rows = next(members(stands.outlines.shapes(np.array([stand])), state.crowns.x, state.crowns.y))
    names, codes, _ = species_codes(project, state)
    return rows if species is None else rows[np.array(names, object)[codes[rows]] == species]


def stand_at(project: Project, stands: Stands, row: int) -> str | None:
    x, y = project.crowns.x[[row]], project.crowns.y[[row]]
    near = stands.outlines.near(around(x, y))
    at = stand_of_each(Stands(stands.names[near], stands.outlines.take(near)), x, y)[0]
    return None if at < 0 else str(stands.names[near[at]])
