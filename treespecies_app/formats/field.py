"""Field trees from a table."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.field import FieldTrees
from treespecies_app.core.frame import Bounds, MapFrame
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats.inventory import positions, status
from treespecies_app.formats.inventory.columns import column_for, extent_columns, missing_column
from treespecies_app.formats.inventory.measures import Measures
from treespecies_app.formats.inventory.species import read_species
from treespecies_app.formats.inventory.stands import as_stands, stand_shapes
from treespecies_app.formats.inventory.stems import lesser_stems, stem_names
from treespecies_app.formats.tables import Table, read_second_table, read_table

NAMED_ROLES = ("species", "height", "diameter", "plot", "tree", "status", "date")


@dataclass(frozen=True)
class Inventory:
    """The trees, and how the table was understood."""

    trees: FieldTrees
    frame: MapFrame
    columns: dict[str, str]  # by role
    units: dict[str, str]  # by column
    warnings: list[str]


def read_field(
    path: Path,
    frame: MapFrame,
    reading: ReadingSettings,
    progress: Progress,
    within: Bounds | None = None,
    is_test: bool = False,
) -> FieldTrees:
    """`within` is the survey's extent, by which another CRS or swapped axes are recognised."""
    progress.step("Reading field trees")
    table = (read_second_table if is_test else read_table)(path, reading)
    inventory = understand(table, reading, frame, within)
    for warning in inventory.warnings:
        progress.warn(f"{Path(path).name}: {warning}")
    return inventory.trees


def understand(
    table: Table,
    reading: ReadingSettings,
    frame: MapFrame | None = None,
    within: Bounds | None = None,
) -> Inventory:
    """Without a frame, the table's own coordinates give one. Adds to the table's warnings."""
    frame = frame or positions.own_frame(table, reading)
    measures = Measures(table, frame, reading)
    stands = _stands(table, frame, reading)
    # A stand may reach into the survey from far outside.
    within = within if stands is None else None
    places = positions.locate(table, frame, within, measures, reading)
    columns = {role: name for role in NAMED_ROLES if (name := column_for(table, role, reading))}
    if "species" not in columns and not reading.species_column:
        raise missing_column(table, "No column is named like species.", "species_column")
    extents = extent_columns(table, reading)
    trees = _all_trees(table, columns, extents, places, measures, reading)
    if stands is not None:
        trees = as_stands(trees, stands)
        table.warnings.append(
            f"Its {len(trees)} polygons are taken as stands, each of which labels all the crowns "
            "whose tops it holds. Trees of other species in a stand get a wrong label."
        )
    trees = trees.take(_rows_in_use(table, trees, columns, reading))
    if not len(trees):
        cause = "It holds no live tree with a position."
        raise Refusal(table.path, cause, "Check its position and status columns.")
    if axes := places.local or places.axes:
        columns = {"x": axes.x, "y": axes.y, **columns}
    if places.polar:
        columns["distance"], columns["azimuth"] = places.polar
    if extents:
        columns["extent"] = ",".join(extents)
    warnings = [*table.warnings, *_doubts(trees, places, within)]
    return Inventory(trees, frame, columns, measures.units, warnings)


def _stands(table: Table, frame: MapFrame, reading: ReadingSettings) -> Array | None:
    if table.shapes is None or not reading.tidy_tables or reading.x_column:
        return None
    first = next(positions.candidates(table, reading), None)
    return stand_shapes(table, first.interpretation.crs, frame) if first else None


def _all_trees(
    table: Table,
    columns: dict[str, str],
    extents: tuple[str, ...] | None,
    places: positions.Positions,
    measures: Measures,
    reading: ReadingSettings,
) -> FieldTrees:
    blank = np.full(len(table), "", object)
    plot, number = (table.text(columns[r]) if r in columns else blank for r in ("plot", "tree"))
    names = [name or f"line {line}" for name, line in zip(number, table.lines, strict=True)]
    height, diameter = measures.sizes(columns.get("height"), columns.get("diameter"))
    return FieldTrees(
        places.x,
        places.y,
        read_species(table, columns["species"], reading) if "species" in columns else blank,
        height,
        diameter,
        plot,
        np.array(names, object),
        np.column_stack([measures.distances(name) for name in extents]) if extents else None,
    )


def _rows_in_use(
    table: Table, trees: FieldTrees, columns: dict[str, str], reading: ReadingSettings
) -> Array:
    tags, dates = (table.text(columns[r]) if r in columns else None for r in ("tree", "date"))
    numbers: Any = tags
    in_use = np.ones(len(table), bool)
    if tags is not None and reading.tidy_tables:
        stem = column_for(table, "stem", reading)
        stems = table.text(stem) if stem and stem != columns["tree"] else None
        numbers = stem_names(trees, tags, stems, dates)

    def leave_out(rows: Array, what: str, example: bool = True) -> None:
        if (rows := rows & in_use).any():
            such_as = f", such as {_called(trees.name[rows][0])}" * example
            table.warnings.append(f"{what}: {rows.sum()}{such_as}.")
            in_use[rows] = False

    leave_out(~np.isfinite(trees.x + trees.y), "Rows without a position are left out")
    repeated = status.repeated_rows(trees, numbers, dates)
    leave_out(repeated, "Repeated trees are counted once, by their last record; rows left out")
    if "status" in columns:
        dead = status.dead_rows(table, columns["status"], reading.dead_values)
        leave_out(dead, f"Dead trees are set aside by column “{columns['status']}”", False)
    if (
        tags is not None
        and reading.tidy_tables
        and status.are_identities(trees.plot, numbers, dates)
    ):
        what = "A tree with several stems counts by its thickest; stems left out"
        leave_out(lesser_stems(trees, tags, in_use), what)
    return np.flatnonzero(in_use)


def _called(name: str) -> str:
    return name if name.startswith("line ") else f"tree {name}"


def _doubts(trees: FieldTrees, places: positions.Positions, within: Bounds | None) -> list[str]:
    doubts = []
    if places.interpretation.swapped:
        doubts.append("Its x and y are swapped; they are read the other way round.")
    if unnamed := int((trees.species == "").sum()):
        doubts.append(f"Trees without a species give no label: {unnamed}.")
    if within and (outside := int((~within.contains(trees.x, trees.y)).sum())):
        doubts.append(f"Trees outside the survey: {outside} of {len(trees)}.")
    if len(trees) >= 4 * (spots := len(np.unique(trees.x + 1j * trees.y))):
        doubts.append(
            f"Its {len(trees)} trees stand on only {spots} spots. If these are plot centres, set "
            "the distance and azimuth columns; if they are rounded, export more decimals."
        )
    return doubts
