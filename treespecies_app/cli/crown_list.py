"""A list of crowns to go and look at."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from treespecies_app.cli.console import print_table
from treespecies_app.core.progress import Progress

if TYPE_CHECKING:
    from treespecies_app.core.arrays import Array
    from treespecies_app.project.project import Project


def add_list_file(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="also write the listed crowns as .shp or .gpkg"
    )


def list_crowns(
    project: "Project", rows: "Array", more: tuple[str, ...], path: Path | None, progress: Progress
) -> None:
    from treespecies_app.export.files import export_crowns
    from treespecies_app.export.map_fields import in_map_crs
    from treespecies_app.project.crown_table import crown_table

    table = in_map_crs(project, crown_table(project, rows))
    names = "crown_id", "x", "y", "height", *more
    # Two decimals of a degree are a kilometre.
    digits = dict.fromkeys("xy", 7 if project.require_survey().frame.export_wkt else 2)
    cells = [
        [f"{value:.{digits.get(name, 2)}f}" for value in table[name]]
        if table[name].dtype.kind == "f"
        else table[name]
        for name in names
    ]
    print_table(names, list(zip(*cells, strict=True)))
    if path:
        export_crowns(project, path, progress, rows)
