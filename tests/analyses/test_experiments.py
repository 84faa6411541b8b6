from dataclasses import replace

import numpy as np
import pytest

from tests.models.trees import make_trees, table_of, trained, training_fold_from
from treespecies_app.analyses.experiments.comparison import compare_models
from treespecies_app.analyses.experiments.feature_sets import liddell
from treespecies_app.analyses.experiments.importance import permutation_importance
from treespecies_app.analyses.experiments.sampling import half_splits
from treespecies_app.analyses.experiments.wrong_labels import (
    add_wrong_labels,
    wrong_label_experiment,
)
from treespecies_app.core.errors import Refusal
from treespecies_app.core.learning import CrownData
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.model import ModelSettings
from treespecies_app.models.label_next import choose_batch
from treespecies_app.models.registry import PAPER_SVMS

QUICK = ModelSettings(model="svm", folds=3)


def test_the_comparison_gives_each_model_the_accuracy_of_its_own_run():
    samples, progress = make_trees(apart=1.5), Progress()
    found = compare_models(samples, QUICK, progress, 1, [*PAPER_SVMS, "fusion"])
    assert found.columns()["model"].tolist() == list(PAPER_SVMS)
    assert (
        found.models[1].accuracy.overall == trained(samples, model="wsvm-class")[1].accuracy.overall
    )
    assert any(warning.startswith("fusion is left out") for warning in progress.warnings)


def test_added_labels_keep_the_class_shares_and_come_from_the_pool():
    train_fold = training_fold_from(np.zeros((100, 3)), np.repeat([0, 1, 2], [60, 10, 30]))
    pool = table_of(np.arange(1, 151).reshape(50, 3))
    noisy = add_wrong_labels(train_fold, pool, 20, np.random.default_rng(0))
    assert noisy.counts.tolist() == [72, 12, 36]
    assert len(set(noisy.data.features.values[100:, 0]) & set(pool.values[:, 0])) == 20


def test_a_mislabelled_crown_leaves_the_unlabelled_pool():
    pool = table_of(np.arange(1, 151).reshape(50, 3))
    train_fold = replace(
        training_fold_from(np.zeros((100, 3)), np.arange(100) % 2), unlabelled=lambda: pool
    )
    noisy = add_wrong_labels(train_fold, pool, 20, np.random.default_rng(0))
    both = [*noisy.data.features.values[100:, 0], *noisy.unlabelled().values[:, 0]]
    assert sorted(both) == pool.values[:, 0].tolist()


def test_wrong_labels_cost_the_plain_svm_accuracy():
    pool = make_trees((100, 100, 100), seed=1).data.features
    samples = replace(make_trees((120, 30, 120)), unlabelled=lambda: pool)
    found = wrong_label_experiment(samples, QUICK, Progress(), 1, steps=3, repeats=4)
    assert (found.training, found.added.tolist()) == (135, [0, 15, 30, 45])
    assert found.producer.shape == (2, 4, 3)
    assert found.mean_class == pytest.approx(found.producer.mean(axis=2))
    assert found.mean_class[0, -1] < found.mean_class[0, 0] - 0.02
    assert len(found.columns()["producer_Fir"]) == 8


def test_without_a_pool_part_of_the_training_is_mislabelled():
    progress = Progress()
    found = wrong_label_experiment(make_trees((40, 40, 80)), QUICK, progress, 1, ["svm"], 1, 1)
    assert (found.training, found.added.tolist()) == (60, [0, 20])
    assert "held back" in progress.warnings[0]


@pytest.mark.parametrize(
    "experiment", [compare_models, wrong_label_experiment, permutation_importance]
)
def test_experiments_refuse_too_few_crowns(experiment):
    with pytest.raises(Refusal, match="too few"):
        experiment(make_trees((2, 2)), QUICK, Progress())


def test_importance_finds_the_features_and_the_set_that_matter():
    found = permutation_importance(make_trees((60, 60, 60)), QUICK, Progress(), 1)
    assert {effect.name for effect in found.features[:2]} == {"f0", "f1"}
    signal, noise = found.sets
    assert (signal.name, noise.name) == ("signal", "noise")
    assert signal.drop == pytest.approx(found.baseline - 1 / 3, abs=0.08)
    assert abs(noise.drop) < 0.05


def test_accepted_predictions_test_no_experiment():
    samples = make_trees((60, 60, 60), apart=8)
    accepted = np.arange(180) % 5 == 0
    # They are all wrong, so a figure that counted them would be near 0.8.
    labels = np.where(accepted, np.where(samples.labels == "Fir", "Beech", "Fir"), samples.labels)
    samples = replace(samples, labels=labels, original=np.where(accepted, "", labels))
    assert permutation_importance(samples, QUICK, Progress(), 1, repeats=1).baseline > 0.9
    added = wrong_label_experiment(samples, QUICK, Progress(), 1, ["svm"], 1, 1)
    assert added.overall[0, 0] > 0.9
    (halves,) = half_splits(samples, QUICK, {"Signal": ["signal"]}, 1, Progress(), 1)
    assert halves.trimmed_mean > 0.9
    compared = liddell(samples, ("svm", "signal"), ("svm", "noise"), QUICK, Progress(), 1).columns
    lead = -np.diff(compared["alone_right"]) / (~accepted).sum()
    assert lead == pytest.approx(-np.diff(compared["accuracy"]))


def test_label_next_takes_uncertain_crowns_and_not_their_twins():
    model = trained(make_trees(apart=4))[0]
    crowns = make_trees((200, 200, 200), apart=4, seed=1).data.features.values

    def confidence(values):
        return model.predict(CrownData(table_of(values))).probabilities.max(axis=1)

    twins = np.repeat(crowns[[confidence(crowns).argmin()]], 30, axis=0)
    crowns = np.vstack([crowns, twins])
    batch = choose_batch(model, CrownData(table_of(crowns)), 8)
    assert len(np.unique(crowns[batch], axis=0)) == 8
    assert confidence(crowns[batch]).max() < np.quantile(confidence(crowns), 0.3)
    assert len(set(choose_batch(model, CrownData(table_of(twins)), 8))) == 8
    assert sorted(choose_batch(model, CrownData(table_of(crowns[:3])), 8)) == [0, 1, 2]
