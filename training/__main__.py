"""Rebuild the crown network's weights, or score the method on a site that it leaves out."""

import argparse
import tempfile
from pathlib import Path

from training.evaluation import SENSITIVITIES, crown_f1
from training.export import export
from training.schedule import STEPS, train
from training.sites import LIDAR_SITES, PHOTO_SITES, Plot, load_plots


def main() -> None:
    parser = argparse.ArgumentParser("python -m training", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with teak, mlbs, marsh and neon-rgb")
    parser.add_argument("--out", type=Path, help="default: resources, unless a site is left out")
    parser.add_argument("--only", choices=STEPS, help="train one branch")
    parser.add_argument("--leave-out", nargs="+", default=[], choices=LIDAR_SITES + PHOTO_SITES)
    parser.add_argument("--steps", type=int, help="for a shorter run")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()

    plots, left_out = load_plots(arguments.data), arguments.leave_out
    known = [plot for plot in plots if plot.site not in left_out]
    branches = [arguments.only] if arguments.only else list(STEPS)
    with tempfile.TemporaryDirectory() as scratch:
        shipped = Path(__file__).parent.parent / "resources"
        folder = arguments.out or (Path(scratch) if left_out else shipped)
        for branch in branches:
            steps = arguments.steps or STEPS[branch]
            export(train(known, steps, arguments.seed, branch), branch, folder)
        for site in left_out:
            _report([plot for plot in plots if plot.site == site], branches, folder)


def _report(plots: list[Plot], branches: list[str], folder: Path) -> None:
    """Where not every tree is marked, an F1 would mean nothing."""
    plots = [plot for plot in plots if plot.complete]
    if not plots:
        return
    given = {"heights": plots[0].points, "sparse": plots[0].points, "photo": plots[0].photo}
    given["coarse"] = given["heights"] if "heights" in branches else None  # it never runs alone
    inputs = [branch for branch in branches if given[branch] is not None]
    for kind in inputs + ["both"] * ({"heights", "photo"} <= set(inputs)):
        scores = crown_f1(plots, kind, folder).round(3)
        print(f"{plots[0].site}, {kind}: crown F1 {scores} at sensitivities {SENSITIVITIES}")


if __name__ == "__main__":
    main()
