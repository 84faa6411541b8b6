"""Small made-up training sets."""

import numpy as np

from treespecies_app.core.learning import CrownData, TrainingSet
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.model import ModelSettings
from treespecies_app.core.table import FeatureTable
from treespecies_app.models.training import train
from treespecies_app.models.training_fold import TrainingFold

NAMES = np.array(["Beech", "Fir", "Spruce"], object)


def table_of(values):
    """The first two columns are the set `signal`, and the others `noise`."""
    count = values.shape[1]
    sets = ("signal",) * min(count, 2) + ("noise",) * (count - 2)
    return FeatureTable(tuple(f"f{n}" for n in range(count)), sets, np.asarray(values, np.float32))


def make_trees(counts=(30, 15, 45), apart=3.0, plots=6, seed=0):
    random = np.random.default_rng(seed)
    codes = random.permutation(np.repeat(np.arange(len(counts)), counts))
    values = random.normal(size=(len(codes), 5))
    values[:, :2] += apart * np.array([[0, 0], [1, 0], [0, 1]])[codes]
    groups = np.array([f"plot {row % plots}" for row in range(len(codes))], object)
    return TrainingSet(CrownData(table_of(values)), NAMES[codes], groups)


def training_fold_from(values, codes, **settings):
    codes = np.asarray(codes)
    classes, folds = tuple(NAMES[: codes.max() + 1]), np.arange(len(codes)) % 3
    return TrainingFold(
        CrownData(table_of(values)), codes, classes, folds, ModelSettings(**settings)
    )


def trained(samples, workers=1, **settings):
    """The model, its evaluation and the warnings as one text. The SVM is the quickest default."""
    progress = Progress()
    chosen = ModelSettings(**{"model": "svm", "folds": 3, **settings})
    return *train(samples, chosen, progress, workers), " ".join(progress.warnings)
