"""`treespecies trimmed-mean`."""

import argparse
from pathlib import Path

from treespecies_app.cli.console import print_table
from treespecies_app.cli.options import add_project, open_project
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.imagery import HALF_SPLITS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    words = f"{HALF_SPLITS.help} Default: {HALF_SPLITS.default}."
    parser.add_argument("--repeats", default=HALF_SPLITS.default, metavar="N", help=words)
    parser.add_argument("--model", default="svm", metavar="NAME", help="Default: svm.")
    parser.add_argument("--out", type=Path, metavar="CSV", help="also write the table to this file")


def run(args: argparse.Namespace, progress: Progress) -> None:
    repeats = HALF_SPLITS.validate(args.repeats)
    from treespecies_app.analyses.experiments.image_features import save_splits, trimmed_means

    with open_project(args) as project:
        results = trimmed_means(project, args.model, repeats, progress)
    print(f"Overall accuracy of {repeats} random half splits, less the best and worst 5 %")
    rows = [(r.title, f"{r.trimmed_mean:.3f}", f"{r.accuracy.max():.3f}") for r in results]
    print_table(("Features", "Trimmed mean", "Best"), rows)
    last = results[-1]
    print(f"\n{last.title}, best split (rows are predicted, columns are labelled)")
    lines = zip(last.classes, last.best_confusion.tolist(), strict=True)
    print_table(("", *last.classes), [(name, *counts) for name, counts in lines])
    if args.out:
        save_splits(results, args.out)
