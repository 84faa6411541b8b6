"""The labels that the input files give, before the user's edits to labels."""

from dataclasses import dataclass, replace

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import Crowns, Outlines
from treespecies_app.core.field import FieldTrees
from treespecies_app.core.settings.labels import LabelSettings
from treespecies_app.formats.exported import were_accepted
from treespecies_app.inputs.sources import Sources
from treespecies_app.samples.locate import Locator
from treespecies_app.samples.stand_labels import match_trees_and_stands
from treespecies_app.store.database import Store

ACCEPTED = "accepted"  # the origin of a label that was taken from a prediction


@dataclass(frozen=True)
class FileLabels:
    """`rows` to `height_difference` have one entry per crown that a file speaks of."""

    locator: Locator
    rows: Array
    species: Array
    origin: Array
    plot: Array
    tree: Array
    distance: Array
    height_difference: Array
    crown_of_tree: Array
    stem_row: Array  # with `stem_species`: every stem inside a crown
    stem_species: Array
    all_species: Array  # of every field tree, matched or not, then of every given crown
    warnings: list[str]


def tree_keys(trees: FieldTrees) -> list[str]:
    """Names trees by where the table puts them, which survives sorting it or adding rows."""
    places = zip(trees.x.tolist(), trees.y.tolist(), trees.species, strict=True)
    return [f"{x:.2f} {y:.2f} {species}" for x, y, species in places]


def moved_trees(trees: FieldTrees, store: Store) -> FieldTrees:
    """The trees after the user's shifts of plots and moves of single trees."""
    shifts, moves = store.items("plot_shift"), store.items("tree_move")
    offset = np.zeros((len(trees), 2))
    for plot, shift in shifts.items():
        offset[trees.plot == plot] += shift
    if moves and len(trees):
        offset += [moves.get(key, (0, 0)) for key in tree_keys(trees)]
    return replace(trees, x=trees.x + offset[:, 0], y=trees.y + offset[:, 1])


def unused_moves(trees: FieldTrees, store: Store) -> list[str]:
    """A warning when moves were made for trees or plots that the table no longer has."""
    moves, shifts = store.items("tree_move"), store.items("plot_shift")
    if not len(trees) or not (moves or shifts):
        return []
    count = len(moves.keys() - tree_keys(trees)) + len(shifts.keys() - trees.plot.tolist())
    text = f"{count} of your moves of field trees or plots fit nothing in the table; they are kept."
    return [text] * bool(count)


def label_from_files(
    sources: Sources, trees: FieldTrees, locator: Locator, settings: LabelSettings
) -> FileLabels:
    """A label in the crown file overrides a matched field tree."""
    matches = match_trees_and_stands(trees, locator, settings)
    origin_of_tree = np.where(sources.is_test, "test", "field").astype(object)
    tree = matches.tree
    columns = [
        matches.rows,
        trees.species[tree],
        origin_of_tree[tree],
        trees.plot[tree],
        tree,
        matches.distance,
        matches.height_difference,
    ]
    crown_of_tree, all_species = matches.crown_of_tree, trees.species
    if (given := sources.given) is not None:
        own_rows = _rows_of_given(given.outlines, locator.crowns)
        spoken_of = (given.species != "") | ((given.plot != "") & ~np.isin(own_rows, matches.rows))
        chosen = np.flatnonzero((own_rows >= 0) & spoken_of)
        unknown = np.full(len(chosen), np.nan)
        if sources.crowns_from_trees:
            origin, tree, crown_of_tree = origin_of_tree[chosen], chosen, own_rows
        else:
            origin, tree = np.full(len(chosen), "crown file", object), np.full(len(chosen), -1)
            origin[were_accepted(given.attributes, given.species)[chosen]] = ACCEPTED
            all_species = np.concatenate([all_species, given.species])
        own = [own_rows[chosen], given.species[chosen], origin, given.plot[chosen], tree]
        columns = list(map(np.concatenate, zip([*own, unknown, unknown], columns, strict=True)))
    _, first = np.unique(columns[0], return_index=True)
    rows, species, origin, plot, tree, distance, difference = (part[first] for part in columns)
    unmatched = int((crown_of_tree < 0).sum())
    warnings = []
    if unmatched and len(locator.crowns):
        covered = np.isin(np.flatnonzero(crown_of_tree < 0), matches.stem_tree).sum()
        warnings.append(
            f"{unmatched} of {len(trees)} field trees label no crown: {covered} lie under "
            f"the crown of another tree, and {unmatched - covered} under none."
        )
    if sources.is_test.any() and len(locator.crowns) and "test" not in origin:
        warnings.append("No tree of the test table labels a crown, so there is no test set.")
    return FileLabels(
        *(locator, rows, species, origin, plot, tree, distance, difference, crown_of_tree),
        *(matches.stem_row, trees.species[matches.stem_tree], all_species, warnings),
    )


def _rows_of_given(outlines: Outlines, crowns: Crowns) -> Array:
    """Each polygon's crown, or -1. The file may have been sorted or edited since the last run."""
    if np.array_equal(outlines.boxes, crowns.outlines.boxes):
        return np.arange(len(crowns))
    row_of = {tuple(box): row for row, box in enumerate(crowns.outlines.boxes.tolist())}
    return np.array([row_of.get(tuple(box), -1) for box in outlines.boxes.tolist()], np.int64)
