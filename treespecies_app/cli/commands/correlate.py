"""`treespecies correlate`."""

import argparse

from treespecies_app.cli.learning import add_source_and_output, present, source_samples
from treespecies_app.core.progress import Progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--sets", nargs=2, required=True, metavar="FEATURES", help="the two sets to correlate"
    )
    add_source_and_output(parser)


def run(args: argparse.Namespace, progress: Progress) -> None:
    from treespecies_app.analyses.experiments.feature_sets import canonical_correlation

    first, second = args.sets
    features = source_samples(args, progress)[0].data.features
    present(canonical_correlation(features, first, second, progress), args)
