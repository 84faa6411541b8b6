"""`treespecies feature-sets`."""

import argparse
from dataclasses import replace

from treespecies_app.cli.learning import add_source_and_output, present, source_samples
from treespecies_app.core.progress import Progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    rows = parser.add_mutually_exclusive_group()
    rows.add_argument(
        "--sets", nargs="+", metavar="FEATURES", help="the rows. Default: each set, then all."
    )
    rows.add_argument("--paper", action="store_true", help="the rows of Vaughn 2012")
    parser.add_argument(
        "--conifers", nargs="*", metavar="SPECIES", help="Default: guessed from the names."
    )
    parser.add_argument("--no-pairs", action="store_true", help="leave out the pairs of species")
    add_source_and_output(parser)
    parser.description = (
        f"{parser.description}. The classifier is svm unless --model names another."
    )


def run(args: argparse.Namespace, progress: Progress) -> None:
    from treespecies_app.analyses.experiments.feature_groups import computed_sets, paper_groups
    from treespecies_app.analyses.experiments.feature_sets import feature_set_table
    from treespecies_app.analyses.experiments.groupings import PAPER_MODEL

    samples, settings = source_samples(args, progress)
    features = samples.data.features
    # Where none of the paper's sets is computed, asking for them gets the refusal that says so.
    sets = (paper_groups(features) or ["structure+voxel"]) if args.paper else args.sets
    findings = feature_set_table(
        samples,
        sets or computed_sets(features),
        replace(settings.learning, model=getattr(args, "model", PAPER_MODEL)),
        progress,
        args.conifers,
        pairs=not args.no_pairs,
        workers=settings.computing.workers,
    )
    present(findings, args)
