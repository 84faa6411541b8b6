"""The error of the map's counts and of the estimated shares, leaving out each plot of data/lysva.

    python benchmarks/species_shares.py ../shared/data/lysva [--no-image]

The error is the share of a plot's matched crowns that would have to change species to make the
shares true: half the sum of the differences.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from treespecies_app.core.inputs import Inputs
from treespecies_app.core.learning import TrainingSet
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.model import ModelSettings
from treespecies_app.models.shares import true_class_rates
from treespecies_app.models.training import train
from treespecies_app.project.project import Project


def errors(samples: TrainingSet, plot: str) -> list[float]:
    assert samples.groups is not None
    tested = samples.groups == plot
    model, _ = train(replace(samples, test=tested), ModelSettings(), Progress())
    found = model.predict(samples.data.take(np.flatnonzero(tested)))
    rates = true_class_rates(found.probabilities, found.predicted, model.calibration.prior)
    mapped = np.bincount(found.predicted, minlength=len(model.classes)) / tested.sum()
    truth = np.array([np.mean(samples.labels[tested] == name) for name in model.classes])
    return [1 - np.minimum(shares, truth).sum() for shares in (mapped, mapped @ rates[0])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", type=Path)
    parser.add_argument("--no-image", action="store_true")
    args = parser.parse_args()
    images = () if args.no_image else (args.site / "rgb",)
    inputs = Inputs(lidar=(args.site / "lidar",), images=images, field=args.site / "field.csv")
    with tempfile.TemporaryDirectory() as work, Project.create(work) as project:
        project.configure(inputs, {"crs": "EPSG:32640", "workers": 1})
        project.update(until="crowns")
        samples = project.training_set()
        found = {plot: errors(samples, plot) for plot in sorted(set(project.labels.plot))}
    print("| Plot | Counts | Estimates |")
    for plot, pair in (found | {"Mean": np.mean(list(found.values()), axis=0)}).items():
        print(f"| {plot} | {pair[0]:.3f} | {pair[1]:.3f} |")


if __name__ == "__main__":
    main()
