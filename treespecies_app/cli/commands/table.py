"""`treespecies table`."""

import argparse
from pathlib import Path

from treespecies_app.cli.console import print_table
from treespecies_app.cli.learning import add_table_options, fraction, table_inputs
from treespecies_app.cli.options import chosen_settings
from treespecies_app.core.errors import Refusal
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", type=Path, metavar="FILE", help="a table with a row per tree")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="for the results")
    parser.add_argument(
        "--saved-model",
        type=Path,
        metavar="MODEL",
        help="classify FILE with this instead of training",
    )
    add_table_options(parser)


def run(args: argparse.Namespace, progress: Progress) -> None:
    from treespecies_app.workflow.table import apply_to_table, run_table

    settings = Settings().changed(chosen_settings(args))
    if args.saved_model and (args.predict or args.test):
        cause = "A saved model classifies FILE, and takes neither --predict nor --test."
        raise Refusal(args.saved_model, cause, "Name the rows to classify as FILE.")
    if args.saved_model:
        apply_to_table(args.path, args.saved_model, args.out, settings, progress)
    elif (result := run_table(table_inputs(args), args.out, settings, progress)).accuracy:
        found = result.accuracy
        print(
            f"Measured by {result.validation}, with 95 % intervals.",
            *result.review_notes(),
            end="\n\n",
        )
        figures = found.overall, found.mean_class, found.kappa, found.macro_f1
        print_table(("Overall", "Mean class", "Kappa", "Macro-F1"), [tuple(map(fraction, figures))])
        rows = zip(
            found.classes, map(fraction, found.producer), map(fraction, found.user), strict=True
        )
        print()
        print_table(("Class", "Producer's accuracy", "User's accuracy"), list(rows))
        print()
    print(f"Written to {args.out}")
