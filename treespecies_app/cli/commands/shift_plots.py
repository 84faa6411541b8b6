"""`treespecies shift-plots`."""

import argparse

from treespecies_app.cli.console import print_table
from treespecies_app.cli.options import add_project, open_project
from treespecies_app.core.progress import Progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument(
        "--accept",
        action="store_true",
        help="move the plots whose shift is sure; `edit move-plot` moves any other",
    )


def run(args: argparse.Namespace, progress: Progress) -> None:
    from treespecies_app.analyses.plot_shifts import find_plot_shifts

    with open_project(args, read_only=not args.accept) as project:
        shifts = find_plot_shifts(project, progress)
        rows = [
            (
                plot or "(all)",
                f"{s.dx:+.1f}",
                f"{s.dy:+.1f}",
                f"{100 * s.certainty:.0f} %",
                s.verdict,
            )
            for plot, s in shifts.items()
        ]
        print_table(("Plot", "East (m)", "North (m)", "Certainty", ""), rows)
        moves = {plot: (s.dx, s.dy) for plot, s in shifts.items() if s.advisable}
        if not moves:
            print("No plot has a sure shift to apply.")
        elif args.accept:
            project.edit.shift_plots(moves)
            print(f"Moved {len(moves)} of {len(shifts)}. Run the project again to update its map.")
        else:
            print(f"Add --accept to apply the sure shifts ({len(moves)} of {len(shifts)}).")
