"""`treespecies learning-curve`."""

import argparse
from pathlib import Path

from treespecies_app.cli.console import print_table
from treespecies_app.cli.learning import add_source, source_samples
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.imagery import CURVE_REPEATS, CURVE_TREES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source(parser)
    for flag, declared in (("--trees", CURVE_TREES), ("--repeats", CURVE_REPEATS)):
        words = f"{declared.help} Default: {declared.default}."
        parser.add_argument(flag, default=declared.default, metavar="N", help=words)
    parser.add_argument("--out", type=Path, metavar="CSV", help="also write the curve to this file")


def run(args: argparse.Namespace, progress: Progress) -> None:
    trees, repeats = CURVE_TREES.validate(args.trees), CURVE_REPEATS.validate(args.repeats)
    from treespecies_app.analyses.experiments.image_features import save_curve
    from treespecies_app.analyses.experiments.sampling import learning_curve

    curve = learning_curve(*source_samples(args, progress), trees, repeats, progress)
    print(f"Share of the other trees classified rightly: mean (best) of {repeats} random draws")
    rows = [
        (size, *(f"{a[at].mean():.3f} ({a[at].max():.3f})" for a in curve.accuracy.values()))
        for at, size in enumerate(curve.sizes)
    ]
    print_table(("Trees per species", *curve.accuracy), rows)
    if args.out:
        save_curve(curve, args.out)
