"""Choosing and listing crowns on the command line."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from treespecies_app.cli.console import print_table
from treespecies_app.core.errors import Refusal
from treespecies_app.core.progress import Progress

if TYPE_CHECKING:
    from treespecies_app.core.arrays import Array
    from treespecies_app.project.project import Project


def add_selection(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("which crowns (coordinates are those of the exported map)")
    group.add_argument("--ids", nargs="+", default=[], metavar="ID", help="by crown_id or tree_uid")
    group.add_argument(
        "--at",
        nargs=2,
        type=float,
        action="append",
        default=[],
        metavar=("X", "Y"),
        help="by place",
    )
    group.add_argument(
        "--box",
        nargs=4,
        type=float,
        metavar=("WEST", "SOUTH", "EAST", "NORTH"),
        help="all whose top lies in this box",
    )
    group.add_argument("--doubtful", action="store_true", help="those that may be no trees")


def selected_rows(project: "Project", args: argparse.Namespace) -> "Array | None":
    """None when no crowns were asked for."""
    from treespecies_app.project.finding import find_crowns

    if args.doubtful:
        if not len(rows := project.require_survey().doubtful):
            raise Refusal("--doubtful", "No crown is in doubt.", "Choose crowns by id or place.")
        if not (args.ids or args.at or args.box):
            return rows
    if not (args.ids or args.at or args.box):
        return None
    rows = find_crowns(project, args.ids, args.at, args.box)
    if args.doubtful:
        rows = rows[project.require_survey().attributes["doubt"][rows] > 0]
        if not len(rows):
            raise Refusal("--doubtful", "None of the chosen crowns is in doubt.", "Leave it out.")
    if not len(rows):
        raise Refusal("--box", "No crown has its top in it.", "Give places on the exported map.")
    return rows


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
    names = "crown_id", "x", "y", "height", *more, "tree_uid"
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
