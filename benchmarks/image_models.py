"""Every classifier on the broadleaf crowns of data/mlbs, tested on the data's own five folds.

    python benchmarks/image_models.py ../shared/data/mlbs [--models auto knn ...]

The crowns of the test fold are unlabelled to the classifier, as they are in a real run.
"""

import argparse
import json
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from treespecies_app.core.arrays import Array
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.learning import TrainingSet
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.model import ModelSettings
from treespecies_app.models.metrics import confusion_matrix, figures
from treespecies_app.models.model import fit_model
from treespecies_app.models.preparing import prepare, training_fold_of
from treespecies_app.models.registry import MODELS
from treespecies_app.models.validation import plan_validation
from treespecies_app.project.project import Project


def predict_folds(samples: TrainingSet, folds: Array, settings: ModelSettings) -> Array:
    predicted, progress = np.empty(len(folds), object), Progress()
    for fold in np.unique(folds):
        known, unseen = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
        test = samples.data.take(unseen)
        pixels = {
            name: replace(values, others=lambda _, others=test.pixels[name]: others)
            for name, values in samples.data.take(known).pixels.items()
        }
        training = TrainingSet(
            replace(samples.data.take(known), pixels=pixels),
            samples.labels[known],
            samples.groups[known],
            samples.xy[known],
            unlabelled=lambda features=test.features: features,
        )
        training = prepare(training, settings, progress)
        units = plan_validation(training, settings, progress).units
        model, _ = fit_model(
            training_fold_of(training, np.arange(len(known)), units, settings, progress)
        )
        predicted[unseen] = np.array(model.classes)[model.classify(test)[1]]
    return predicted


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", type=Path)
    parser.add_argument("--models", nargs="+", default=[entry.name for entry in MODELS])
    parser.add_argument("--set", nargs="+", default=[], metavar="NAME=VALUE", help="settings")
    args = parser.parse_args()
    site, crowns = args.site, args.site / "crowns.geojson"
    layer = json.loads(crowns.read_text(encoding="utf-8"))
    folds = np.array([feature["properties"]["fold"] for feature in layer["features"]])
    images, wavelengths = (site / "hsi", site / "rgb"), site / "wavelengths.csv"
    inputs = Inputs(lidar=(site / "lidar",), images=images, wavelengths=wavelengths, crowns=crowns)
    with tempfile.TemporaryDirectory() as work, Project.create(work) as project:
        project.configure(inputs, {"crs": "EPSG:32617", **dict(s.split("=", 1) for s in args.set)})
        project.update(until="crowns")
        samples = project.training_set()
        classes, codes = np.unique(samples.labels, return_inverse=True)
        print("| Classifier | Macro-F1 | Overall | Mean class | CPU seconds a fit |")
        for name in args.models:
            started, settings = time.process_time(), replace(project.settings.learning, model=name)
            predicted = np.searchsorted(classes, predict_folds(samples, folds, settings))
            seconds = (time.process_time() - started) / len(set(folds))
            found = figures(confusion_matrix(codes, predicted, len(classes)))
            shares = " | ".join(
                f"{f:.3f}" for f in (found.macro_f1, found.overall, found.mean_class)
            )
            print(f"| `{name}` | {shares} | {seconds:.1f} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1, "blas"):  # as in a run; waiting threads would count as CPU time
        main()
