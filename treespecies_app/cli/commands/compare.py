"""`treespecies compare`."""

import argparse
from pathlib import Path

from treespecies_app.cli.console import print_table
from treespecies_app.cli.learning import add_source, fraction, source_samples
from treespecies_app.core.progress import Progress
from treespecies_app.project.catalog import choices


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--models",
        nargs="+",
        choices=["all", *(entry.name for entry in choices("models"))],
        metavar="NAME",
        help="the classifiers (see --model), or all. Default: the four SVMs of Nguyen 2019.",
    )
    parser.add_argument("--out", type=Path, metavar="CSV", help="also write the table here")
    add_source(parser)


def run(args: argparse.Namespace, progress: Progress) -> None:
    from treespecies_app.analyses.experiments.files import PAPER_SVMS, compare_models, save_table

    samples, settings = source_samples(args, progress)
    names = list(dict.fromkeys(args.models or PAPER_SVMS))
    if "all" in names:
        names = [entry.name for entry in choices("models")]
    found = compare_models(samples, settings.learning, progress, settings.computing.workers, names)
    summary, by_class = [], []
    for model in found.models:
        accuracy = model.accuracy
        figures = accuracy.overall, accuracy.mean_class, accuracy.kappa, accuracy.macro_f1
        summary.append((model.name, *map(fraction, figures), f"{model.seconds:.2f}"))
        by_class.append((model.name, *(f"{each.value:.3f}" for each in accuracy.producer)))
    print(f"Measured by {found.validation}, with 95 % intervals.\n")
    print_table(("Model", "Overall", "Mean class", "Kappa", "Macro-F1", "Seconds a fit"), summary)
    print()
    print_table(("Producer's accuracy", *found.models[0].accuracy.classes), by_class)
    if args.out:
        save_table(found, args.out)
