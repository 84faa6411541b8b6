"""How often small real plots, moved at random, are put back, by the certainty that is claimed."""

import argparse
import tempfile
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from treespecies_app.core.boxes import around
from treespecies_app.core.inputs import Inputs
from treespecies_app.project.project import Project
from treespecies_app.samples.plot_shift import MARGIN, find_shift

SITES = {"chablais": {}, "lysva": {"crs": "EPSG:32640"}}
BANDS = (0, 0.5, 0.9, 1.01)


def trials(project: Project, count: int, random: np.random.Generator):
    """Circles of 8 to 18 m radius, moved up to 7 m each way, against their whole plot's shift."""
    for plot in sorted(set(project.field.plot)):
        trees = project.field.take(project.field.plot == plot)
        chm = project.survey.raster("chm", around(trees.x, trees.y).grown(MARGIN + 7), np.inf)
        whole = find_shift(trees, chm)
        for centre in random.choice(len(trees), count):
            distance = np.hypot(trees.x - trees.x[centre], trees.y - trees.y[centre])
            part, (dx, dy) = trees.take(distance < random.uniform(8, 18)), random.uniform(-7, 7, 2)
            found = find_shift(replace(part, x=part.x + dx, y=part.y + dy), chm)
            yield found.certainty, np.hypot(dx + found.dx - whole.dx, dy + found.dy - whole.dy)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--size", type=int, default=100, help="trials in each field plot")
    args, random, results = parser.parse_args(), np.random.default_rng(0), []
    for name, settings in SITES.items():
        site = args.data / name
        with tempfile.TemporaryDirectory() as folder, Project.create(folder) as project:
            project.configure(Inputs((site / "lidar",), field=site / "field.csv"), settings)
            project.update(until="crowns")
            results += trials(project, args.size, random)
    certainty, error = np.transpose(results)
    for low, high in pairwise(BANDS):
        errors = error[(certainty >= low) & (certainty < high)]
        print(
            f"certainty from {low:.0%}: {len(errors)} plots, {np.mean(errors < 2):.0%} within 2 m"
        )


if __name__ == "__main__":
    main()
