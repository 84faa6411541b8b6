"""`treespecies tune-crowns`."""

import argparse

from treespecies_app.cli.options import add_project, open_project
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import flag_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument(
        "--accept", action="store_true", help="store the tuned settings if they do better"
    )


def run(args: argparse.Namespace, progress: Progress) -> None:
    from treespecies_app.analyses.tuning import tune_crowns

    with open_project(args, read_only=not args.accept) as project:
        tuning = tune_crowns(project, progress)
        print(tuning.verdict)
        if not tuning.improved:
            return
        print(" ".join(f'{flag_of(name)} "{value}"' for name, value in tuning.settings.items()))
        if args.accept:
            project.configure(settings=tuning.settings, progress=progress)
            print("Stored. Run the project again to update its crowns and its map.")
        else:
            print("Add --accept to store these settings.")
