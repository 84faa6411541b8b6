"""`treespecies importance`."""

import argparse
from pathlib import Path

from treespecies_app.cli.console import print_table
from treespecies_app.cli.learning import add_source, count_up_to, source_samples
from treespecies_app.core.progress import Progress

_SHOWN_FEATURES = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="CSV", help="write every feature's figures here"
    )
    parser.add_argument(
        "--repeats", type=count_up_to(100), default=3, metavar="N", help="shuffles. Default: 3."
    )
    add_source(parser)


def run(args: argparse.Namespace, progress: Progress) -> None:
    from treespecies_app.analyses.experiments.files import permutation_importance, save_table

    samples, settings = source_samples(args, progress)
    found = permutation_importance(
        samples, settings.learning, progress, settings.computing.workers, args.repeats
    )
    print(f"Unshuffled, {found.goal} is {found.baseline:.3f} by {found.validation}.")
    for title, effects in (
        ("Feature set", found.sets),
        ("Feature", found.features[:_SHOWN_FEATURES]),
    ):
        rows = [(e.name, f"{e.loss:.4f}", f"{e.drop:.3f} (sd {e.spread:.3f})") for e in effects]
        print()
        print_table((title, "Rise in log loss", f"Drop in {found.goal}"), rows)
    if args.out:
        save_table(found, args.out)
