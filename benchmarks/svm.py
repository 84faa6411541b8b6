"""The SVM against scikit-learn's, at the size of Nguyen 2019.

    python benchmarks/svm.py [--samples 1541] [--crowns 475000]

The samples are real trees of `sappho` with 49 of its features. The crowns are made from them: each
lies between two trees of a species, with some noise.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from sappho import read_trees
from sklearn.model_selection import GridSearchCV
from sklearn.svm import SVC
from threadpoolctl import threadpool_limits

from treespecies_app.core.learning import CrownData
from treespecies_app.core.settings.model import ModelSettings
from treespecies_app.core.table import FeatureTable
from treespecies_app.models.folds import inner_folds
from treespecies_app.models.model import fit_model
from treespecies_app.models.registry import PAPER_SVMS
from treespecies_app.models.scaling import fit_standardiser
from treespecies_app.models.svm.machine import fit_svc
from treespecies_app.models.svm.search import grid_of, search_grid
from treespecies_app.models.training_fold import TrainingFold

FEATURES = 49


def timed(work: Callable, repeats: int = 1) -> tuple[float, object]:
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return min(seconds), result


def make_training_fold(samples: int, crowns: int) -> TrainingFold:
    trees, random = read_trees(), np.random.default_rng(0)
    rows = random.permutation(len(trees.labels))[:samples]
    values = trees.data.features.values[rows]
    values = fit_standardiser(values).apply(values)
    values = values[:, np.linspace(0, values.shape[1] - 1, FEATURES).astype(int)]
    classes, codes = np.unique(trees.labels[rows], return_inverse=True)
    first, by_class = random.integers(len(rows), size=crowns), np.argsort(codes)
    counts = np.bincount(codes)
    second = by_class[np.cumsum(counts)[codes[first]] - 1 - random.integers(counts[codes[first]])]
    share = random.random((crowns, 1), np.float32) / 2
    pool = values[first] + share * (values[second] - values[first])
    pool += 0.2 * random.standard_normal(pool.shape, np.float32)
    table = FeatureTable.of("table", [f"feature {n}" for n in range(FEATURES)], values)
    folds, settings = inner_folds(trees.groups[rows], codes, 0), ModelSettings(goal="overall")
    unlabelled = replace(table, values=pool)
    return TrainingFold(
        CrownData(table), codes, tuple(classes), folds, settings, unlabelled=lambda: unlabelled
    )


def tuning(train_fold: TrainingFold) -> tuple[float, float]:
    weights = np.ones(len(train_fold))
    gammas, costs = grid_of(train_fold, weights)
    ours, found = timed(lambda: search_grid(train_fold, weights), 3)
    peer = GridSearchCV(
        SVC(), {"gamma": gammas, "C": costs}, cv=list(train_fold.splits()), n_jobs=2, refit=False
    )
    theirs, _ = timed(lambda: peer.fit(train_fold.matrix, train_fold.codes))
    chosen = peer.cv_results_["params"].index({"gamma": found.gamma, "C": found.cost})
    gap = 100 * (peer.best_score_ - peer.cv_results_["mean_test_score"][chosen])
    print(f"Tuning: {ours:.2f} s on one thread, GridSearchCV {theirs:.2f} s with two jobs:")
    print(f"  {theirs / ours:.1f} x as fast; by its scores our choice is {gap:.2f} points behind")
    return found.gamma, found.cost


def predicting(train_fold: TrainingFold, gamma: float, cost: float) -> None:
    matrix, crowns = train_fold.matrix, train_fold.scaler.apply(train_fold.unlabelled())
    machine = fit_svc(
        matrix, train_fold.codes, np.ones(len(train_fold)), train_fold.class_count, gamma, cost
    )
    peer = SVC(C=cost, gamma=gamma).fit(matrix, train_fold.codes)
    ours, answers = timed(lambda: machine.predict(crowns), 3)
    theirs, expected = timed(lambda: peer.predict(crowns))
    print(f"Predicting {len(crowns):,} crowns: {ours:.2f} s, SVC.predict {theirs:.2f} s:")
    print(f"  {theirs / ours:.1f} x as fast, {np.mean(answers == expected):.3%} the same answers")


def variants(train_fold: TrainingFold) -> None:
    print("Weighing, tuning and fitting:")
    seconds = {}
    for name in PAPER_SVMS:
        settings = replace(train_fold.settings, model=name)
        seconds[name], _ = timed(lambda s=settings: fit_model(replace(train_fold, settings=s)), 3)
        print(f"  {name:<15}{seconds[name]:6.2f} s, {seconds[name] / seconds['svm']:.2f} x svm")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1541)
    parser.add_argument("--crowns", type=int, default=475_000)
    args = parser.parse_args()
    train_fold = make_training_fold(args.samples, args.crowns)
    with threadpool_limits(1):
        predicting(train_fold, *tuning(train_fold))
        variants(train_fold)


if __name__ == "__main__":
    main()
