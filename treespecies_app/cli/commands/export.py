"""`treespecies export`."""

import argparse
from pathlib import Path

from treespecies_app.cli.options import add_project, open_project
from treespecies_app.cli.selection import add_selection, selected_rows
from treespecies_app.core.errors import Refusal
from treespecies_app.core.progress import Progress

_KINDS = {
    "map": "the crowns, as .shp or .gpkg",
    "features": "a CSV of every crown's features",
    "samples": "a CSV of the labels with prediction, weight, suspicion and its reason",
    "points": "a LAZ file with each point's crown and species",
    "picture": "the map as a PNG",
    "stands": "the stand table, as .csv, .gpkg, .shp or .xlsx",
    "report": "the report, as .pdf or .html",
    "save-model": "the model, for `run --saved-model` on another survey",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    for kind, content in _KINDS.items():
        parser.add_argument(f"--{kind}", type=Path, metavar="FILE", help=content)
    parser.add_argument("--run", dest="number", type=int, help="use this model run from now on")
    add_selection(parser)
    parser.epilog = "With no file named, writes the project's export folder again."


def run(args: argparse.Namespace, progress: Progress) -> None:
    from treespecies_app.export import files as export
    from treespecies_app.export.report import export_report

    wanted = [
        (write, path)
        for write, path in (
            (export.export_crowns, args.map),
            (export.export_features, args.features),
            (export.export_samples, args.samples),
            (export.export_points, args.points),
            (export.export_picture, args.picture),
        )
        if path
    ]
    named = bool(wanted or args.save_model or args.stands or args.report)
    with open_project(args, read_only=named and args.number is None) as project:
        if args.number is not None:
            project.show_run(args.number)
        rows = selected_rows(project, args)
        if rows is not None and not wanted:
            raise Refusal("The selection", "No file is named for it.", "Add one, such as --map.")
        for write, path in wanted:
            write(project, path, progress, rows)
        if args.stands:
            export.export_stand_table(project, args.stands, progress)
        if args.report:
            export_report(project, args.report, progress)
        if args.save_model:
            export.export_model(project, args.save_model)
        if not named:
            print(f"Exported to {export.export_all(project, progress)}")
