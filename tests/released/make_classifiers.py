"""Saves a fitted `SpeciesClassifier` of every kind with joblib, as a user would, with its answers.

python -m tests.released.make_classifiers tests/released/classifiers-N
"""

import sys
from pathlib import Path

import joblib
import numpy as np

from treespecies_app.api import SpeciesClassifier
from treespecies_app.models.registry import MODELS


def simulated_crowns(count, seed):
    codes = np.arange(count) % 3
    values = np.random.default_rng(seed).normal(size=(count, 4)) + 2.5 * np.eye(4)[codes]
    values[::7, 3] = np.nan
    return values, np.array(["Birch", "Pine", "Spruce"])[codes]


def main(folder):
    folder.mkdir()
    (values, labels), (new, _) = simulated_crowns(30, 0), simulated_crowns(24, 1)
    fitted = {
        entry.name: SpeciesClassifier(entry.name).fit(values, labels, unlabelled=new)
        for entry in MODELS
        if entry.needs != "pixels"
    }
    fitted["one-class"] = SpeciesClassifier().fit(values[::3], labels[::3])
    for name, classifier in fitted.items():
        saved = classifier, new, classifier.predict(new), classifier.predict_proba(new)
        joblib.dump(saved, folder / f"{name}.joblib", compress=9)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
