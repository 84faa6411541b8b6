"""`treespecies demo`."""

import argparse
import sys
from pathlib import Path

from treespecies_app.cli.window import has_display, open_window
from treespecies_app.core.progress import Progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help="make it here, without a window")
    parser.add_argument(
        "--waveforms", action="store_true", help="simulate full waveforms too, without a window"
    )


def run(args: argparse.Namespace, progress: Progress) -> None:
    if args.out is None and not args.waveforms and has_display():
        open_window(demo=True)
        return
    from treespecies_app.export.files import export_all
    from treespecies_app.workflow.demo import make_demo

    if args.out is None and not has_display():
        print("There is no display, so the demo runs without its window.", file=sys.stderr)
    with make_demo(
        args.out or Path("treespecies-demo"), progress, waveforms=args.waveforms
    ) as project:
        print(f"The simulated forest's map is in {export_all(project, progress)}")
