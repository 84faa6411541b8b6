"""The learning curve of "Label next" against crowns chosen at random, on the trees of `sappho`.

    python benchmarks/label_next.py [--repeats 10] [--batches 8] [--batch 25]

Each repeat holds out a third of the plots for testing. Both ways start from the same random trees
of the other plots, and `auto` is trained anew after every batch.
"""

import argparse

import numpy as np
from sappho import read_trees

from treespecies_app.cache.workers import map_threads
from treespecies_app.core.learning import TrainingSet
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.model import ModelSettings
from treespecies_app.models.label_next import choose_batch
from treespecies_app.models.metrics import confusion_matrix, figures
from treespecies_app.models.model import fit_model
from treespecies_app.models.preparing import training_fold_of

START = 50


def curve(trees: TrainingSet, seed: int, guided: bool, batches: int, size: int) -> list[tuple]:
    """Macro-F1 and overall accuracy after each batch."""
    random = np.random.default_rng(seed)
    plots = np.unique(trees.groups, return_inverse=True)[1]
    classes, codes = np.unique(trees.labels, return_inverse=True)
    held_out = random.permutation(plots.max() + 1)[plots] % 3 == 0
    test, order = np.flatnonzero(held_out), random.permutation(np.flatnonzero(~held_out))
    known, rest, scores = order[:START], order[START:], []
    for _ in range(batches + 1):
        model, _ = fit_model(
            training_fold_of(trees, known, plots, ModelSettings(seed=seed), Progress())
        )
        names = np.array(model.classes, object)[model.classify(trees.data.take(test))[1]]
        found = figures(
            confusion_matrix(codes[test], np.searchsorted(classes, names), len(classes))
        )
        scores.append((found.macro_f1, found.overall))
        batch = (
            choose_batch(model, trees.data.take(rest), size, seed) if guided else np.arange(size)
        )
        known, rest = np.append(known, rest[batch]), np.delete(rest, batch)
    return scores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--batches", type=int, default=8)
    parser.add_argument("--batch", type=int, default=25)
    args, trees = parser.parse_args(), read_trees()

    def both(seed: int) -> list:
        return [curve(trees, seed, guided, args.batches, args.batch) for guided in (False, True)]

    scores = np.array(map_threads(both, range(args.repeats), None, Progress(), ""))
    print("labels  macro-F1: random  label next   overall: random  label next")
    for step, (random, guided) in enumerate(scores.mean(axis=0).swapaxes(0, 1)):
        labels = START + step * args.batch
        print(f"{labels:6}{random[0]:18.3f}{guided[0]:12.3f}{random[1]:18.3f}{guided[1]:12.3f}")
    gains = (scores[:, 1, 1:] - scores[:, 0, 1:]).mean(axis=1)
    errors = gains.std(axis=0) / np.sqrt(max(args.repeats - 1, 1))
    for name, gain, error in zip(("macro-F1", "overall"), gains.mean(axis=0), errors, strict=True):
        print(f"Mean gain in {name}: {gain:+.3f} (standard error {error:.3f})")


if __name__ == "__main__":
    main()
