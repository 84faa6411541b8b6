"""`treespecies run`."""

import argparse
from pathlib import Path
from typing import Any

from treespecies_app.cli.options import add_settings, chosen_settings
from treespecies_app.core.errors import Refusal
from treespecies_app.core.inputs import KINDS, Inputs
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import DECLARED, GROUPS
from treespecies_app.desktop.environment import (
    drop_scipys_docstrings,
    postpone_collections,
    postpone_numpy_tools,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the project folder")
    files = parser.add_argument_group("inputs (an existing project keeps those left out)")
    for name, kind in KINDS.items():
        form: dict[str, Any] = {"type": Path, "default": argparse.SUPPRESS, "metavar": "PATH"}
        if kind.several:
            form |= {"nargs": "+", "action": "extend"} if kind.one_source else {"action": "append"}
        files.add_argument(f"--{kind.flag}", dest=name, help=kind.help, **form)
    parser.add_argument(
        "--saved-model", type=Path, metavar="FILE", help="classify with this instead of training"
    )
    parser.add_argument(
        "--reset",
        nargs="+",
        default=[],
        metavar="NAME",
        help="remove these inputs from the project, or return these settings to their defaults",
    )
    add_settings(parser, *GROUPS)


def run(args: argparse.Namespace, progress: Progress) -> None:
    postpone_collections()
    postpone_numpy_tools()
    drop_scipys_docstrings()
    from treespecies_app.workflow.run import run_job

    no_inputs = vars(Inputs())
    inputs, settings = {}, {}
    for flag in args.reset:
        name = next((n for n in KINDS if KINDS[n].flag == flag), flag.replace("-", "_"))
        if name in no_inputs:
            inputs[name] = no_inputs[name]
        elif name in DECLARED:
            settings[name] = DECLARED[name].default
        else:
            raise Refusal(flag, "There is no such input or setting.", "See treespecies run --help.")
    inputs |= {name: value for name, value in vars(args).items() if name in no_inputs}
    settings |= chosen_settings(args)
    print(f"Exported to {run_job(args.out, inputs, settings, progress, args.saved_model)}")
