"""What the commands that compare feature sets share."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from treespecies_app.cli.console import print_table
from treespecies_app.cli.learning import add_source

if TYPE_CHECKING:
    from treespecies_app.analyses.experiments.findings import Findings

_NAMES = (
    "FEATURES is a feature set, one of the groups of Vaughn 2012 (see the manual), a column, a "
    "pattern of columns such as 'zq*', or all. Join several with plus signs: structure+voxel."
)


def add_source_and_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="CSV", help="also write the table here")
    add_source(parser)
    parser.epilog = _NAMES


def present(findings: "Findings", args: argparse.Namespace) -> None:
    print_table(*findings.as_text())
    print(f"\n{findings.summary}")
    if args.out:
        findings.save(args.out)
