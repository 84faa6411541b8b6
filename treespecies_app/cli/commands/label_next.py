"""`treespecies label-next`."""

import argparse

from treespecies_app.cli.learning import count_up_to
from treespecies_app.cli.options import add_project, open_project
from treespecies_app.cli.selection import add_list_file, list_crowns
from treespecies_app.core.progress import Progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument(
        "--count", type=count_up_to(1000), default=20, metavar="N", help="crowns. Default: 20."
    )
    add_list_file(parser)


def run(args: argparse.Namespace, progress: Progress) -> None:
    from treespecies_app.analyses.label_next import label_next

    with open_project(args) as project:
        rows = label_next(project, args.count, progress)
        list_crowns(project, rows, ("predicted", "confidence"), args.out, progress)
