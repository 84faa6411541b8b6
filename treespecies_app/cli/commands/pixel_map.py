"""`treespecies pixel-map`."""

import argparse
from pathlib import Path

from treespecies_app.cli.options import add_project, open_project
from treespecies_app.core.progress import Progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="TIF", help="the map to write")


def run(args: argparse.Namespace, progress: Progress) -> None:
    from treespecies_app.export.pixel_map import export_pixel_map

    with open_project(args) as project:
        export_pixel_map(project, args.out, progress)
    print(f"Exported to {args.out}")
