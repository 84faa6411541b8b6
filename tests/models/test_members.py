import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression

from tests.models.trees import make_trees, training_fold_from
from treespecies_app.core.table import FeatureTable
from treespecies_app.models import forest, kernel, linear
from treespecies_app.models.calibration import fit_calibration, softmax
from treespecies_app.models.decision import macro_f1_rule
from treespecies_app.models.forest_walk import sum_leaves
from treespecies_app.models.growers import copied, joined_trees, randomised
from treespecies_app.models.logistic import solve_logistic
from treespecies_app.models.metrics import goal_score
from treespecies_app.models.scaling import fit_scaler
from treespecies_app.models.stacking import combine
from treespecies_app.models.training_fold import Fit


@pytest.fixture
def train_fold():
    trees = make_trees((100, 50, 150), apart=1.5)
    return training_fold_from(
        trees.data.features.values, np.unique(trees.labels, return_inverse=True)[1]
    )


def drawn_from(probabilities):
    return (
        np.random.default_rng(1).random((len(probabilities), 1)) > probabilities.cumsum(axis=1)
    ).sum(axis=1)


def test_logistic_regression_agrees_with_scikit_learn(train_fold):
    design = np.column_stack([train_fold.matrix, np.ones(300)])
    known = np.arange(300) % np.array([[1], [2]]) == 0
    truth = np.eye(3)[:, train_fold.codes] * known[:, None]
    solutions = solve_logistic(design, truth, 4.0, np.zeros((2, 3, 6)))
    for rows, found in zip(known, solutions, strict=True):
        peer = LogisticRegression(C=1 / 4).fit(train_fold.matrix[rows], train_fold.codes[rows])
        expected = peer.predict_proba(train_fold.matrix)
        assert softmax(design @ found.T) == pytest.approx(expected, abs=0.01)


def test_the_discriminant_agrees_with_scikit_learn(train_fold, monkeypatch):
    monkeypatch.setattr(linear, "_SHRINKAGES", (0.0,))
    scores = linear.fit_discriminant(train_fold).classifier.scores(train_fold.data)
    peer = LinearDiscriminantAnalysis().fit(train_fold.matrix, train_fold.codes)
    ours = softmax(scores + np.log(train_fold.counts))
    assert ours == pytest.approx(peer.predict_proba(train_fold.matrix), abs=0.01)


def test_the_stored_forest_agrees_with_scikit_learn(train_fold):
    peer = RandomForestClassifier(10, min_samples_leaf=3, random_state=0)
    peer.fit(train_fold.matrix, train_fold.codes)
    trees = [copied(tree.tree_, peer.classes_, 3) for tree in peer.estimators_]
    flat = forest.Forest(train_fold.scaler, *joined_trees(trees))
    crowns = np.random.default_rng(0).normal(size=(600, 5)).astype(np.float32)
    shares = np.exp(flat.scores_of(crowns)) - 0.1 / 3
    assert shares == pytest.approx(peer.predict_proba(crowns), abs=1e-5)


def test_the_randomised_trees_agree_with_scikit_learn(train_fold):
    weights, matrix, codes = np.array([1.0, 3.0, 1.0]), train_fold.matrix, train_fold.codes
    peer = ExtraTreesClassifier(300, min_samples_leaf=3, max_features=3, random_state=0)
    peer.fit(matrix, codes, weights[codes])
    trees = randomised(weights, 3, 3)(matrix, codes, 300, np.random.default_rng(0))
    crowns = np.random.default_rng(0).normal(size=(200, 5)).astype(np.float32)
    shares = sum_leaves(crowns, *joined_trees(trees)) / 300
    assert np.abs(shares - peer.predict_proba(crowns)).mean() < 0.02
    sizes = [len(tree.features) for tree in trees], [e.tree_.node_count for e in peer.estimators_]
    assert np.mean(sizes[0]) == pytest.approx(np.mean(sizes[1]), rel=0.05)


def test_the_kernel_classifier_learns_a_ring():
    values = np.random.default_rng(0).normal(size=(300, 2))
    train_fold = training_fold_from(values, (np.hypot(*values.T) > 1.2).astype(int))
    assert np.mean(kernel.fit(train_fold).held_out.argmax(axis=1) == train_fold.codes) > 0.9


def test_calibration_recovers_a_temperature_and_class_offsets():
    scores = np.random.default_rng(0).normal(size=(4000, 3)) * 20
    truth = softmax(scores / 15 + [0, -2, 1])
    calibration = fit_calibration([scores], drawn_from(truth), np.ones(4000, bool))
    assert calibration.probabilities([scores]) == pytest.approx(truth, abs=0.05)
    assert calibration.probabilities([np.full((1, 3), np.nan)])[0] == pytest.approx(
        calibration.prior
    )


def test_calibration_gives_no_weight_to_scores_that_mislead():
    good, bad = np.random.default_rng(0).normal(size=(2, 4000, 3))
    codes, usable = drawn_from(softmax(good - bad)), np.ones(4000, bool)
    alone = fit_calibration([good], codes, usable).weights[0]
    both = fit_calibration([good, bad], codes, usable).weights
    assert both == pytest.approx([alone, 0], abs=0.01)


def test_the_stack_follows_the_better_member_and_does_without_it(train_fold):
    random, truth = np.random.default_rng(0), np.eye(3)[train_fold.codes]
    weak, strong = (signal * truth + random.normal(size=truth.shape) for signal in (0.7, 3))
    stacked = combine(train_fold, {"weak": Fit(None, weak, "")}, {"strong": Fit(None, strong, "")})
    assert np.mean(stacked.held_out.argmax(axis=1) == train_fold.codes) > 0.95
    blind = stacked.classifier.blended([weak, np.full_like(strong, np.nan)])
    alone = fit_calibration([weak], train_fold.codes, train_fold.checkable).probabilities([weak])
    assert np.exp(blind) == pytest.approx(alone, abs=0.02)


def test_the_macro_f1_rule_beats_both_the_likeliest_class_and_equal_priors():
    probabilities = softmax(
        np.random.default_rng(0).normal(size=(20_000, 3)) + np.array([2, 0, -2])
    )
    codes = drawn_from(probabilities)
    ruled, likeliest, equal = (
        goal_score(codes, said, 3, "macro-f1")
        for said in (
            macro_f1_rule(probabilities).choose(probabilities),
            probabilities.argmax(axis=1),
            (probabilities / probabilities.mean(axis=0)).argmax(axis=1),
        )
    )
    assert ruled > max(likeliest, equal) + 0.02


def test_fourier_columns_become_five_components_a_family():
    names = [f"fourier_{family}_{n}" for family in ("median", "iqr") for n in range(31)]
    values = np.random.default_rng(0).normal(size=(80, 62))
    values[:3] = np.nan
    table, codes = FeatureTable.of("fourier", names, values), np.arange(80) % 2
    assert fit_scaler(table, codes, 0).apply(table).shape == (80, 12)
    medians = table.select(names[:31])
    assert fit_scaler(medians, codes, 0).apply(medians).shape == (80, 6)
