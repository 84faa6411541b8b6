"""`treespecies wrong-labels`."""

import argparse
from pathlib import Path

from treespecies_app.cli.console import print_table
from treespecies_app.cli.learning import add_source, count_up_to, source_samples
from treespecies_app.core.progress import Progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="for wrong-labels.csv and its plot"
    )
    parser.add_argument(
        "--models",
        nargs="+",
        default=["svm", "wsvm-kmeans"],
        metavar="NAME",
        help="any of the four SVMs. Default: svm wsvm-kmeans.",
    )
    parser.add_argument(
        "--steps",
        type=count_up_to(100),
        default=10,
        metavar="N",
        help="steps up to a third of the training crowns. Default: 10.",
    )
    parser.add_argument(
        "--repeats",
        type=count_up_to(1000),
        default=10,
        metavar="N",
        help="random draws at each step (the paper has 100). Default: 10.",
    )
    add_source(parser)


def run(args: argparse.Namespace, progress: Progress) -> None:
    from treespecies_app.analyses.experiments import files as analyses

    samples, settings = source_samples(args, progress)
    design = list(dict.fromkeys(args.models)), args.steps, args.repeats
    found = analyses.wrong_label_experiment(
        samples, settings.learning, progress, settings.computing.workers, *design
    )
    analyses.save_table(found, args.out / "wrong-labels.csv")
    analyses.save_plot(found, args.out / "wrong-labels.svg")
    curves = found.overall, found.kappa, found.mean_class
    rows = [
        (name, added, *(f"{curve[model, step]:.3f}" for curve in curves))
        for model, name in enumerate(found.models)
        for step, added in enumerate(found.added)
    ]
    print(found.description, end="\n\n")
    print_table(("Model", "Wrong labels", "Overall", "Kappa", "Mean class"), rows)
    print(f"\nWritten to {args.out}")
