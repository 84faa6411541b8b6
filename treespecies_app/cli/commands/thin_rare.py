"""`treespecies thin-rare`."""

import argparse
from pathlib import Path

from treespecies_app.cli.console import print_table
from treespecies_app.cli.learning import add_source, count_up_to, source_samples
from treespecies_app.core.progress import Progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="for thin-rare.csv and its plot"
    )
    parser.add_argument(
        "--steps",
        type=count_up_to(10),
        default=4,
        metavar="N",
        help="from all labels, halving each time. Default: 4.",
    )
    parser.add_argument(
        "--repeats", type=count_up_to(100), default=3, metavar="N", help="random draws. Default: 3."
    )
    add_source(parser)


def run(args: argparse.Namespace, progress: Progress) -> None:
    from treespecies_app.analyses.experiments import files as analyses

    samples, settings = source_samples(args, progress)
    design = settings.computing.workers, args.steps, args.repeats
    found = analyses.thinning_experiment(samples, settings.learning, progress, *design)
    analyses.save_table(found, args.out / "thin-rare.csv")
    analyses.save_plot(found, args.out / "thin-rare.svg")
    rows = [
        (tuning, name, *(f"{value:.3f}" for value in curve))
        for tuning, curves in zip(found.tunings, found.mean_class, strict=True)
        for name, curve in zip(found.models, curves, strict=True)
    ]
    print(found.description, "Mean class accuracy, by the share of their labels kept:", end="\n\n")
    print_table(("Tuning", "Model", *(f"{step:g} %" for step in found.steps)), rows)
    print(f"\nWritten to {args.out}")
