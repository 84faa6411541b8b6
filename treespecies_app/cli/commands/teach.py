"""`treespecies teach`."""

import argparse

from treespecies_app.cli.options import add_project, open_project
from treespecies_app.cli.selection import add_selection, selected_rows
from treespecies_app.core.progress import Progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_selection(parser)
    parser.add_argument("--unmark", action="store_true", help="the chosen crowns are no examples")
    parser.add_argument(
        "--forget", action="store_true", help="drop all examples and what they taught"
    )
    parser.epilog = "The chosen crowns are marked as examples, and all examples are learnt from."


def run(args: argparse.Namespace, progress: Progress) -> None:
    with open_project(args, read_only=False) as project:
        if args.forget:
            project.forget_teaching()
        else:
            if (rows := selected_rows(project, args)) is not None:
                project.mark_examples(rows, not args.unmark)
            print(project.teach(progress))
        project.update(progress, until="crowns")
        print(f"The project has {len(project.crowns):,} crowns. Run it to update its map.")
