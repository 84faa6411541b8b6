"""`treespecies run`."""

import argparse
from pathlib import Path
from typing import Any

from treespecies_app.cli.options import add_settings, chosen_settings
from treespecies_app.core.errors import Refusal
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import DECLARED, GROUPS

_SINGLE_FILES = {
    "--wavelengths": "CSV of band,wavelength_nm for an image that states none",
    "--field": "field trees: position and species; height, diameter and plot if known",
    "--test-field": "field trees that are scored but never trained on",
    "--crowns": "polygons to use instead of delineating; `species` is the label, `plot` the group",
    "--trajectory": "the flight path (CSV or SBET), to calibrate intensity by range",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the project folder")
    files = parser.add_argument_group("inputs (an existing project keeps those left out)")
    form: dict[str, Any] = {"type": Path, "default": argparse.SUPPRESS, "metavar": "PATH"}
    files.add_argument(
        "--lidar", nargs="+", action="extend", help="LAS or LAZ files, or folders of them", **form
    )
    files.add_argument(
        "--image",
        dest="images",
        action="append",
        help="one image source: a file or a folder of its tiles; repeat for more sources",
        **form,
    )
    for flag, purpose in _SINGLE_FILES.items():
        files.add_argument(flag, help=purpose, **form)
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
    from treespecies_app.workflow.run import run_job

    no_inputs = vars(Inputs())
    inputs, settings = {}, {}
    for flag in args.reset:
        name = "images" if flag == "image" else flag.replace("-", "_")
        if name in no_inputs:
            inputs[name] = no_inputs[name]
        elif name in DECLARED:
            settings[name] = DECLARED[name].default
        else:
            raise Refusal(flag, "There is no such input or setting.", "See treespecies run --help.")
    inputs |= {name: value for name, value in vars(args).items() if name in no_inputs}
    settings |= chosen_settings(args)
    print(f"Exported to {run_job(args.out, inputs, settings, progress, args.saved_model)}")
