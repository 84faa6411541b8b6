"""The `treespecies` command: finds the subcommand, and turns its outcome into an exit status."""

import argparse
import atexit
import io
import os
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from treespecies_app import __version__
from treespecies_app.cli.console import ConsoleProgress
from treespecies_app.cli.window import open_window
from treespecies_app.core.errors import Cancelled, Question, Refusal
from treespecies_app.core.settings import flag_of
from treespecies_app.desktop.environment import settle_environment

# Each is a module in `commands`, loaded only when it is used.
COMMANDS = {
    "demo": "open the window on a simulated forest, or with --out export it without a window",
    "run": "make or update a project, and export its map",
    "info": "say what a file holds, and what is wrong with it",
    "table": "train on a table of features",
    "status": "show a project's steps, species, model runs and edits that no longer fit",
    "edit": "label, review and correct crowns, species and field trees; undo and redo",
    "shift-plots": "find each field plot's GPS shift against the canopy",
    "tune-crowns": "tune the crown settings against the field trees",
    "teach": "mark crowns as good examples, and adapt the crown network to them",
    "label-next": "list the crowns whose labels would teach the model most",
    "similar": "list groups of similar crowns, or the crowns most like chosen ones",
    "check-map": "draw a random sample of crowns, and estimate the map's accuracy from it",
    "stands": "show the figures of each stand; draw stands, and replace the equations' constants",
    "compare": "compare classifiers on the same folds",
    "importance": "show how much each feature and feature set matters",
    "wrong-labels": "show how accuracy falls as wrong labels are added",
    "thin-rare": "show when the SVMs' weights pay, as the rare species get fewer labels",
    "feature-sets": "score each feature set against each grouping of the species",
    "liddell": "test whether one of two models is right more often",
    "correlate": "measure how far two feature sets say the same (canonical correlation)",
    "learning-curve": "show how accuracy grows with the number of labelled trees",
    "trimmed-mean": "show what texture and crown shape add, over repeated half splits",
    "spectra": "write the spectra of the species, or of chosen crowns",
    "pixel-map": "write the species of every pixel, from a run of the fusion classifier",
    "waveforms": "write one crown's waveforms (raw, deconvolved, peaks) and voxels",
    "export": "write a project's crowns, features, labels, points, picture or model",
    "install-desktop": "add TreeSpecies to this user's applications menu (Linux)",
}

DONE, INTERNAL_ERROR, REFUSED, INTERRUPTED = 0, 1, 2, 130


def program() -> int:
    """`main` for a process of its own."""
    status = INTERNAL_ERROR

    @atexit.register  # first, so that it comes after all other handlers
    def skip_teardown() -> None:
        """Taking the libraries apart would be a thirtieth of a plot's run."""
        if status == DONE and sys.argv[1:2] == ["run"]:
            with suppress(OSError):
                sys.stdout.flush()
                os._exit(DONE)

    status = main()
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    settle_environment()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console may lack the letters of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    try:
        if arguments and arguments[0] in COMMANDS:
            args = command_parser(arguments[0]).parse_args(arguments[1:])
            _protect_inputs(args)
            args.run(args, ConsoleProgress())
        else:
            args = _window_parser().parse_args(arguments)
            open_window(args.project, safe=args.safe_start)
    except Question as question:
        options = f" ({' or '.join(question.options)})" if question.options else ""
        flag = flag_of(question.setting)
        hint = "" if flag in str(question) else f" Settle it with {flag}{options}."
        print(f"treespecies: {question}{hint}", file=sys.stderr)
        return REFUSED
    except Refusal as refusal:
        print(f"treespecies: {refusal}", file=sys.stderr)
        return REFUSED
    except (KeyboardInterrupt, Cancelled):
        print("treespecies: Stopped. The same command goes on from here.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception:
        traceback.print_exc()
        print("treespecies: This is a fault in TreeSpecies. Your edits are saved.", file=sys.stderr)
        return INTERNAL_ERROR
    return DONE


def _protect_inputs(args: argparse.Namespace) -> None:
    """No command's `--out` may be the table that it reads, or an input of its project."""
    out, source = vars(args).get("out"), vars(args).get("project") or vars(args).get("path")
    if not (out and source and out.is_file()):
        return
    from treespecies_app.core.inputs import Inputs, check_targets
    from treespecies_app.project.project import Project
    from treespecies_app.store.folders import is_project

    if is_project(source):
        with Project.open(source, read_only=True) as project:
            check_targets(project.inputs, out)
    else:
        check_targets(Inputs(field=source), out)


def command_parser(name: str) -> argparse.ArgumentParser:
    command = import_module(f"treespecies_app.cli.commands.{name.replace('-', '_')}")
    # An abbreviation that works today would break when a later release adds a flag.
    parser = argparse.ArgumentParser(
        f"treespecies {name}", description=COMMANDS[name], allow_abbrev=False
    )
    command.add_arguments(parser)
    parser.set_defaults(run=command.run)
    return parser


def _window_parser() -> argparse.ArgumentParser:
    listing = "\n".join(f"  {name:<17}{purpose}" for name, purpose in COMMANDS.items())
    parser = argparse.ArgumentParser(
        "treespecies",
        usage="treespecies [PROJECT]\n       treespecies COMMAND ...",
        description="Map the species of every tree. Without a command, opens the window.",
        epilog=f"commands (each explains itself with --help):\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("project", nargs="?", type=Path, metavar="PROJECT", help="project to open")
    parser.add_argument(
        "--safe-start",
        action="store_true",
        help="open without the system's theme and graphics driver",
    )
    parser.add_argument("--version", action="version", version=f"treespecies {__version__}")
    return parser
