"""Joins the labels of the crown file, the field trees and the user into one per crown."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import Crowns, find_keys
from treespecies_app.core.learning import MatchEvidence
from treespecies_app.core.settings.labels import LabelSettings
from treespecies_app.labels.annotations import OrphanedEdit, place_annotations, stored_annotations
from treespecies_app.labels.file_labels import ACCEPTED, FileLabels
from treespecies_app.labels.places import Area
from treespecies_app.labels.species import Species, choose_colours, order_species
from treespecies_app.samples.classes import assign_classes, classes_in_test
from treespecies_app.store.database import Store

USER = "you"


@dataclass(frozen=True)
class Labels:
    """`rows` to `evidence` have one entry per labelled crown, sorted by row."""

    crowns: Crowns  # the crowns that the rows refer to
    rows: Array
    given: Array  # the species
    label: Array  # its class; empty when the species is set aside
    origin: Array  # "field", "test", "crown file", "you" or "accepted" (from a prediction)
    original: Array  # the species before any prediction was seen; empty if it came from one
    reference: Array  # the class of `original`, on which accuracy is measured
    plot: Array
    tree: Array  # row of the field tree, or -1
    test: Array  # bool: in the separate test set
    flagged: Array
    verdict: Array  # "", "keep" or "exclude"
    note: Array
    evidence: MatchEvidence
    species: list[Species]  # in the order of the number keys
    classes: tuple[str, ...]  # those that have labels to learn from
    class_of: dict[str, str]
    aliases: Mapping[str, str]  # each former name of a species, and its name now
    colours: dict[str, str]  # for each species and class
    crown_of_tree: Array
    species_of_tree: Array  # of each field tree, as renamed
    annotation_of_row: dict[int, str]
    orphans: list[OrphanedEdit]
    warnings: list[str]
    cleared: int  # labels that were removed after a model had judged them

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def in_use(self) -> Array:
        """Which labels count in training or testing."""
        return np.asarray((self.label != "") & (self.verdict != "exclude"))

    @property
    def accepted(self) -> Array:
        return np.asarray(self.origin == ACCEPTED)

    @property
    def revised(self) -> Array:
        """Which labels were changed after a prediction was seen."""
        return np.asarray((self.original != "") & (self.original != self.given))

    def positions_of(self, rows: Array) -> Array:
        """Where each crown row stands among the labels, or -1."""
        return find_keys(self.rows, np.asarray(rows, np.int64))


def pick(values: Array, positions: Array, missing: Any) -> Array:
    """`values[positions]`, with `missing` where the position is -1."""
    picked = np.full(len(positions), missing, values.dtype)
    picked[positions >= 0] = values[positions[positions >= 0]]
    return picked


def resolve_labels(files: FileLabels, store: Store, area: Area, settings: LabelSettings) -> Labels:
    """The user's word overrides the files'."""
    crowns, stored, aliases = files.locator.crowns, store.items("species"), store.items("alias")
    by_key = stored_annotations(store, area)
    annotation_of_row, orphans = place_annotations(by_key, files.locator)
    annotations = {row: by_key[key] for row, key in annotation_of_row.items()}
    all_species = _renamed(files.all_species, aliases)
    names = order_species(all_species, stored)
    spelling = {name.casefold(): name for name in names}
    said = {
        row: spelling.get(annotation["species"].casefold(), annotation["species"])
        for row, annotation in annotations.items()
        if "species" in annotation
    }
    from_files = zip(files.rows.tolist(), _renamed(files.species, aliases), strict=True)
    species_of = {row: name for row, name in (dict(from_files) | said).items() if name}

    rows = np.array(sorted(species_of), np.int64)
    listed = rows.tolist()
    given = np.array([species_of[row] for row in listed], object)
    in_files = find_keys(files.rows, rows)
    by_user = np.array([row in said for row in listed], bool)
    matched = np.where(by_user, -1, in_files)
    test = pick(files.origin, in_files, "") == "test"

    def marked(name: str, missing: Any, kind: type) -> Array:
        return np.array(
            [annotations[r].get(name, missing) if r in annotations else missing for r in listed],
            kind,
        )

    verdict = marked("verdict", "", object)
    counts = Counter(given.tolist())
    origin = pick(files.origin, matched, USER)
    origin[marked("accepted", False, bool) & by_user] = ACCEPTED
    earlier = [
        spelling.get(n.casefold(), n) for n in _renamed(marked("original", "", object), aliases)
    ]
    original = np.array(earlier, object)
    original = np.where((original == "") & (origin != ACCEPTED), given, original)
    names += sorted({*counts, *original} - {*names, ""})
    groups = {name: stored.get(name, {}).get("group", "") for name in names}
    trained = Counter(given[(verdict != "exclude") & ~test].tolist())
    # Settled before review: a class that fell into Other would take its errors along.
    settled = Counter(given[~test].tolist()) | Counter(original[~test].tolist())
    class_of, warnings = assign_classes({name: settled[name] for name in names}, groups, settings)
    in_test = classes_in_test(class_of, settled, groups)
    label, reference = (
        np.array(
            [
                (in_test if t else class_of).get(n, "")
                for n, t in zip(each, test.tolist(), strict=True)
            ],
            object,
        )
        for each in (given, original)
    )
    colours = choose_colours(names, stored)
    stems = zip(files.stem_row.tolist(), _renamed(files.stem_species, aliases), strict=True)
    rivals = Counter(
        row
        for row, name in stems
        if name and (own := species_of.get(row)) and (groups[name] or name) != (groups[own] or own)
    )
    if orphans:
        warnings.append(f"{len(orphans)} of your labels or notes fit no crown now; they are kept.")
    return Labels(
        crowns=crowns,
        rows=rows,
        given=given,
        label=label,
        origin=origin,
        original=original,
        reference=reference,
        plot=pick(files.plot, in_files, ""),
        tree=pick(files.tree, in_files, -1),
        test=test,
        flagged=marked("flagged", False, bool),
        verdict=verdict,
        note=marked("note", "", object),
        evidence=MatchEvidence(
            pick(files.distance, matched, np.nan),
            pick(files.height_difference, matched, np.nan),
            np.asarray(crowns.height[rows]),
            np.where(by_user, 0, np.array([rivals.get(row, 0) for row in listed], np.int64)),
        ),
        species=[Species(name, groups[name], colours[name], counts[name]) for name in names],
        classes=tuple(dict.fromkeys(class_of[n] for n in names if trained[n] and class_of[n])),
        class_of=class_of,
        aliases=aliases,
        colours=colours,
        crown_of_tree=files.crown_of_tree,
        species_of_tree=np.array(all_species[: len(files.crown_of_tree)], object),
        annotation_of_row=annotation_of_row,
        orphans=orphans,
        warnings=[*files.warnings, *warnings],
        cleared=sum(
            not each.get("species") and "original" in each for each in annotations.values()
        ),
    )


def _renamed(names: Array, aliases: Mapping[str, str]) -> list[str]:
    return [aliases.get(name, name) for name in names.tolist()]
