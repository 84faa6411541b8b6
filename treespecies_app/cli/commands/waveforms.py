"""`treespecies waveforms`."""

import argparse
from pathlib import Path

from treespecies_app.cli.options import add_project, open_project
from treespecies_app.cli.selection import add_selection, selected_rows
from treespecies_app.core.errors import Refusal
from treespecies_app.core.progress import Progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument("--out", type=Path, metavar="CSV", help="write the waveforms here")
    parser.add_argument("--voxels", type=Path, metavar="CSV", help="write the voxels here")
    add_selection(parser)


def run(args: argparse.Namespace, progress: Progress) -> None:
    from treespecies_app.analyses.crown_waveforms import look_inside, save_traces, save_voxels
    from treespecies_app.core.crowns import id_of

    with open_project(args) as project:
        survey, rows = project.require_survey(), selected_rows(project, args)
        if rows is None or len(rows) != 1:
            cause = f"It holds {0 if rows is None else len(rows)} crowns, and must hold one."
            raise Refusal("The selection", cause, "Name a crown with --ids or --at.")
        inside = look_inside(survey, int(rows[0]), progress)
    if args.out and not inside.has_waveforms:
        remedy = "treespecies info says what its LiDAR files hold."
        raise Refusal(args.project, "The project has no waveforms.", remedy)
    if args.out:
        save_traces(args.out, inside.traces)
    if args.voxels:
        save_voxels(args.voxels, inside.voxels, survey.frame)
    peaks = sum(len(trace.peaks) for trace in inside.traces)
    print(
        f"Crown {id_of(rows[0])}: {len(inside.traces):,} waveforms with {peaks:,} peaks, "
        f"{len(inside.voxels.keys):,} voxels"
    )
