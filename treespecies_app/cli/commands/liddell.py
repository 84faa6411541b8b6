"""`treespecies liddell`."""

import argparse

from treespecies_app.cli.learning import add_source_and_output, present, source_samples
from treespecies_app.core.progress import Progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--models", nargs=2, metavar="NAME", help="two classifiers. Default: --model, else svm."
    )
    parser.add_argument(
        "--sets",
        nargs=2,
        default=["all", "all"],
        metavar="FEATURES",
        help="what each of the two learns from. Default: all.",
    )
    add_source_and_output(parser)


def run(args: argparse.Namespace, progress: Progress) -> None:
    from treespecies_app.analyses.experiments.feature_sets import liddell
    from treespecies_app.analyses.experiments.groupings import PAPER_MODEL

    samples, settings = source_samples(args, progress)
    models = args.models or [getattr(args, "model", PAPER_MODEL)] * 2
    first, second = zip(models, args.sets, strict=True)
    workers = settings.computing.workers
    present(liddell(samples, first, second, settings.learning, progress, workers), args)
