"""`treespecies check-map`."""

import argparse
import json
from typing import TYPE_CHECKING

from treespecies_app.cli.console import print_table
from treespecies_app.cli.learning import count_up_to, fraction
from treespecies_app.cli.options import add_project, open_project
from treespecies_app.cli.selection import add_list_file, list_crowns
from treespecies_app.core.errors import Refusal
from treespecies_app.core.progress import Progress

if TYPE_CHECKING:
    from treespecies_app.core.learning import MapAccuracy


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument(
        "--draw", type=count_up_to(10_000), metavar="N", help="draw a new sample of N crowns"
    )
    add_list_file(parser)
    parser.add_argument("--json", action="store_true", help="print only the estimates, as JSON")
    parser.epilog = "Label the listed crowns with treespecies edit, then run this again."


def run(args: argparse.Namespace, progress: Progress) -> None:
    from treespecies_app.analyses.map_check import draw_check, load_check, map_accuracy
    from treespecies_app.export.files import export_crowns
    from treespecies_app.report.facts import map_accuracy_facts

    with open_project(args, read_only=not args.draw) as project:
        check = draw_check(project, args.draw) if args.draw else load_check(project)
        if check is None:
            raise Refusal(args.project, "No sample has been drawn.", "Draw one with --draw 200.")
        found = map_accuracy(project)
        if args.json:
            if args.out and len(check.waiting):
                export_crowns(project, args.out, progress, check.waiting)
            elif args.out:
                progress.warn(f"No crown still needs a label, so {args.out} is not written.")
            print(json.dumps(found and map_accuracy_facts(found), indent=1))
            return
        if len(check.waiting):
            print(f"{len(check.waiting):,} of {len(check.rows):,} crowns still need a label:")
            # The map's answer is left out, so that it cannot sway the check.
            list_crowns(project, check.waiting, (), args.out, progress)
        if found:
            _print_estimates(found, progress)
        elif not len(check.waiting):
            cause = "Too many of the drawn crowns have changed since to estimate from the rest."
            raise Refusal(args.project, cause, "Train again, and draw a new sample with --draw.")


def _print_estimates(found: "MapAccuracy", progress: Progress) -> None:
    print(f"Map of run {found.run}, {found.checked:,} crowns checked, with 95 % intervals.")
    print(f"Overall accuracy by area: {fraction(found.overall)}\n")
    columns = found.classes, found.mapped_shares, found.shares, found.producer, found.user
    rows = [
        (name, f"{mapped:.3f}", *map(fraction, rest))
        for name, mapped, *rest in zip(*columns, strict=True)
    ]
    print_table(("Class", "Share as mapped", "Estimated share", "Producer's", "User's"), rows)
    for warning in found.warnings:
        progress.warn(warning)
