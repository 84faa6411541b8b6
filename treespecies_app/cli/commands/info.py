"""`treespecies info`."""

import argparse
import json
from pathlib import Path

from treespecies_app.cli.options import add_settings, chosen_settings
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a file, or a folder of tiles")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_settings(parser, "reading")


def run(args: argparse.Namespace, progress: Progress) -> None:
    from treespecies_app.inputs.describe import describe, for_scripts
    from treespecies_app.inputs.wording import fact_lines

    facts = describe(args.file, Settings().changed(chosen_settings(args)))
    if args.json:
        print(json.dumps(for_scripts(facts), indent=2))
        return
    lines = fact_lines(facts) + [("Warning", warning) for warning in facts["warnings"]]
    width = max(len(title) for title, _ in lines)
    for title, value in lines:
        print(f"{title:<{width}}  {value}")
