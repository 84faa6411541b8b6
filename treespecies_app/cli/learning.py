"""What the commands that learn from a project or a table share."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from treespecies_app.cli.console import print_table
from treespecies_app.cli.options import add_settings, chosen_settings, explain
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import DECLARED, Settings, flag_of

if TYPE_CHECKING:
    from treespecies_app.core.learning import Estimate, TrainingSet
    from treespecies_app.training.feature_file import TableInputs

_MORE_SETTINGS = ("workers", "encoding", "decimal", "sheet")
if TYPE_CHECKING:
    from treespecies_app.analyses.experiments.findings import Findings

_NAMES = (
    "FEATURES is a feature set, one of the groups of Vaughn 2012 (see the manual), a column, a "
    "pattern of columns such as 'zq*', or all. Join several with plus signs: structure+voxel."
)


def add_table_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("a table (its other numeric columns are the features)")
    group.add_argument(
        "--label", default="species", metavar="COLUMN", help="the class. Default: species."
    )
    group.add_argument("--group", metavar="COLUMN", help="plots, kept together in validation")
    group.add_argument(
        "--ignore",
        nargs="+",
        action="extend",
        metavar="COLUMN",
        help="numbers that are no features",
    )
    group.add_argument(
        "--keep",
        nargs="+",
        action="extend",
        metavar="COLUMN",
        help="features that are left out as ids, positions or codes of the label",
    )
    group.add_argument(
        "--position", nargs=2, metavar=("X", "Y"), help="columns in metres, for spatial blocks"
    )
    group.add_argument("--predict", type=Path, metavar="FILE", help="more rows, without labels")
    group.add_argument("--test", type=Path, metavar="FILE", help="labelled rows, for testing only")
    add_settings(parser, "learning")
    more = parser.add_argument_group("other settings")
    for name in _MORE_SETTINGS:
        more.add_argument(flag_of(name), default=argparse.SUPPRESS, help=explain(DECLARED[name]))


def add_source(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path", type=Path, metavar="SOURCE", help="a project, or a table of features"
    )
    add_table_options(parser)


def table_inputs(args: argparse.Namespace) -> "TableInputs":
    from treespecies_app.training.feature_file import TableInputs

    columns = args.label, args.group, tuple(args.ignore or ()), tuple(args.position or ())
    return TableInputs(args.path, *columns, args.predict, args.test, tuple(args.keep or ()))


def source_samples(args: argparse.Namespace, progress: Progress) -> tuple["TrainingSet", Settings]:
    from treespecies_app.analyses.experiments.source import open_samples

    return open_samples(table_inputs(args), chosen_settings(args), progress)


def count_up_to(most: int) -> Callable[[str], int]:
    def count(text: str) -> int:
        if not text.isdecimal() or not 1 <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"use a whole number from 1 to {most:,}")
        return int(text)

    return count


def fraction(estimate: "Estimate") -> str:
    if estimate.value != estimate.value:
        return "-"
    if estimate.low != estimate.low:
        return f"{estimate.value:.3f}"
    return f"{estimate.value:.3f} ({estimate.low:.2f} to {estimate.high:.2f})"


def add_source_and_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="CSV", help="also write the table here")
    add_source(parser)
    parser.epilog = _NAMES


def present(findings: "Findings", args: argparse.Namespace) -> None:
    print_table(*findings.as_text())
    print(f"\n{findings.summary}")
    if args.out:
        findings.save(args.out)
