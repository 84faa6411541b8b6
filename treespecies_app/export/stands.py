"""The stand table as CSV, as a GIS layer and as a workbook."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

import numpy as np

from treespecies_app.analyses.inventory.figures import project_inventory
from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.progress import Progress
from treespecies_app.core.stands import FIGURES, StandTable, class_names
from treespecies_app.formats.csv_file import write_csv
from treespecies_app.formats.vector import write_crowns
from treespecies_app.formats.workbook_writer import write_workbook
from treespecies_app.inventory.result import ForestInventory
from treespecies_app.project.project import Project

_DECIMALS = 4


def export_stands(project: Project, path: Path, progress: Progress) -> None:
    """By the ending of `path`. A calibrated table gets a CSV of its own, beside the first."""
    progress.step(f"Writing {path.name}")
    inventory = project_inventory(project)
    match path.suffix.lower():
        case ".csv":
            for table in inventory.tables:
                write_csv(
                    calibrated_path(path) if table.calibrated else path,
                    species_rows(inventory, table),
                )
        case ".gpkg" | ".shp":
            outlines, frame = inventory.tables[0].stands.outlines, project.require_survey().frame
            write_crowns(path, frame, outlines, _layer_fields(inventory), None, progress, "stands")
        case ".xlsx":
            write_workbook(path, _sheets(inventory))
        case _:
            cause = "Stands are not written in this format."
            raise Refusal(path, cause, "Use .csv, .gpkg, .shp or .xlsx.")


def calibrated_path(path: Path) -> Path:
    return path.with_stem(f"{path.stem}_calibrated")


def species_rows(inventory: ForestInventory, table: StandTable) -> dict[str, Array]:
    """One row per stand and species. A stand without trees has one row, with no species."""
    present = table.figures["trees"] > 0
    present[:, -1] = ~present[:, -1]
    stand, species = np.nonzero(present)
    columns = _stand_columns(table, stand)
    columns = {name: columns.pop(name) for name in ("stand", "stand_area_ha")} | {
        "species": np.array([*table.species, ""], object)[species],
        **_figure_columns(table, stand, species),
        **columns,
    }
    source = "field trees" if inventory.diameters.learnt else "published allometry"
    columns["diameters"] = np.full(len(stand), source if inventory.has_diameters else "", object)
    for name, values in zip(class_names(), table.distribution[stand, species].T, strict=True):
        columns[f"dbh_{name.replace('–', '_').replace('+', '_up')}"] = values.round(_DECIMALS)
    return columns


def _stand_columns(table: StandTable, stand: Array) -> dict[str, Array]:
    columns = {
        "stand": table.stands.names[stand],
        "stand_area_ha": table.area_ha[stand].round(6),
        "mapped_area_ha": table.mapped_ha[stand].round(6),
        "basis": np.full(len(stand), table.basis, object),
    }
    if table.calibrated_share is not None:
        columns["calibrated_pct"] = (100 * table.calibrated_share[stand]).round(1)
    return columns


def _figure_columns(table: StandTable, stand: Array, species: Array | int) -> dict[str, Array]:
    columns = {}
    for name in FIGURES:
        columns[name] = table.figures[name][stand, species].round(_DECIMALS)
        for end, values in zip(
            ("low", "high"), (table.intervals or {}).get(name, ()), strict=False
        ):
            columns[f"{name}_{end}"] = values[stand, species].round(_DECIMALS)
    return columns if table.calibrated else columns | {"trees": columns["trees"].astype(np.int64)}


def _totals(table: StandTable) -> dict[str, Array]:
    stand = np.arange(len(table.stands))
    main = np.array([table.main_species(at) for at in stand.tolist()], object)
    return _stand_columns(table, stand) | {"main_species": main} | _figure_columns(table, stand, -1)


def _layer_fields(inventory: ForestInventory) -> dict[str, Array]:
    """One row per stand: the crowns' figures and species shares, then the calibrated figures."""
    mapped, fields = inventory.tables[0], _totals(inventory.tables[0])
    for at, name in enumerate(mapped.species):
        if name and mapped.figures["trees"][:, at].any():
            fields[f"pct_{name}"] = mapped.figures["share_pct"][:, at].round(_DECIMALS)
    for table in inventory.tables[1:]:
        calibrated = _figure_columns(table, np.arange(len(table.stands)), -1)
        fields |= {f"cal_{name}": values for name, values in calibrated.items()}
    return fields


def _sheets(inventory: ForestInventory) -> dict[str, Mapping[str, Array]]:
    sheets: dict[str, Mapping[str, Array]] = {}
    for table in inventory.tables:
        ending = ", calibrated" if table.calibrated else ""
        for title, columns in (
            ("Stands", _totals(table)),
            ("Species", species_rows(inventory, table)),
        ):
            sheets[title + ending] = {_heading(name): values for name, values in columns.items()}
    notes = [inventory.about_basis(table.calibrated) for table in inventory.tables]
    notes += ["Figures per hectare refer to the mapped area. Low and high end a 95 % interval."]
    notes += [inventory.about_diameters(), *[inventory.about_equations()] * inventory.has_volumes]
    for constants, names in (
        inventory.species_by_constants().items() if inventory.has_volumes else ()
    ):
        values = (
            f"{name.replace('_', ' ')} {value:g}" for name, value in asdict(constants).items()
        )
        notes.append(f"{names}: {', '.join(values)}.")
    return sheets | {"Notes": {"Notes": np.array(notes, object)}}


def _heading(name: str) -> str:
    figure, _, end = name.rpartition("_")
    if name in FIGURES or figure in FIGURES:
        return FIGURES[name].heading if name in FIGURES else f"{FIGURES[figure].title}, {end}"
    if name.startswith("dbh_"):
        return f"Trees per ha, {name[4:].replace('_up', '+').replace('_', '–')} cm"
    return name.replace("_ha", " (ha)").replace("_pct", " (%)").replace("_", " ").capitalize()
