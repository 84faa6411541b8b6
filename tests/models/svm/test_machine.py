import numpy as np
import pytest
from sklearn.model_selection import cross_val_predict
from sklearn.svm import SVC

from tests.models.trees import make_trees, training_fold_from
from treespecies_app.models.svm.machine import fit_svc
from treespecies_app.models.svm.search import grid_of, search_grid


def problem(seed=0, counts=(60, 25, 80)):
    trees = make_trees(counts, apart=1.5, seed=seed)
    return trees.data.features.values, np.unique(trees.labels, return_inverse=True)[1]


@pytest.mark.parametrize(("gamma", "cost"), [(0.01, 1), (0.2, 8), (0.02, 128), (3, 2)])
def test_the_weighted_machine_agrees_with_libsvm(gamma, cost):
    (matrix, codes), (crowns, _) = problem(), problem(1, (700, 700, 700))
    weights = np.random.default_rng(0).uniform(0.1, 3, len(codes))
    ours = fit_svc(matrix, codes, weights, 3, gamma, cost)
    peer = SVC(C=cost, gamma=gamma, tol=1e-5, decision_function_shape="ovo")
    peer.fit(matrix, codes, weights)
    assert ours.decisions(crowns) == pytest.approx(peer.decision_function(crowns), abs=0.01)
    assert np.mean(ours.predict(crowns) == peer.predict(crowns)) >= 0.999
    assert (ours.scores(crowns).argmax(axis=1) == ours.predict(crowns)).all()


def test_an_integer_weight_acts_as_repeating_the_sample():
    matrix, codes = problem()
    weights = np.random.default_rng(0).integers(0, 4, len(codes))
    rows = np.repeat(np.arange(len(codes)), weights)
    weighted = fit_svc(matrix, codes, weights, 3, 0.2, 2).decisions(matrix)
    repeated = fit_svc(matrix[rows], codes[rows], np.ones(len(rows)), 3, 0.2, 2)
    unweighted = fit_svc(matrix, codes, np.ones(len(codes)), 3, 0.2, 2)
    assert weighted == pytest.approx(repeated.decisions(matrix), abs=0.002)
    assert np.abs(weighted - unweighted.decisions(matrix)).max() > 0.3


def test_the_warm_started_grid_scores_as_libsvm_does_from_cold():
    train_fold = training_fold_from(*problem(), goal="overall")
    weights, splits = np.ones(len(train_fold)), list(train_fold.splits())
    found, (gammas, costs) = search_grid(train_fold, weights), grid_of(train_fold, weights)

    def peer(gamma, cost):
        said = cross_val_predict(
            SVC(C=cost, gamma=gamma), train_fold.matrix, train_fold.codes, cv=splits
        )
        return np.mean(said == train_fold.codes)

    expected = np.array([[peer(gamma, cost) for cost in costs] for gamma in gammas])
    assert found.scores == pytest.approx(expected, abs=0.02)
    assert peer(found.gamma, found.cost) >= expected.max() - 0.01


def test_the_grid_is_scaled_unless_the_papers_is_asked_for():
    weights = np.full(165, 4.0)
    gammas, costs = grid_of(training_fold_from(*problem(), svm_grid="paper"), weights)
    assert (len(gammas), gammas[0], gammas[-1]) == (11, 1 / 32, 32)
    assert costs.tolist() == [1, 2, 4, 8, 16, 32, 64, 128]
    scaled = grid_of(training_fold_from(*problem()), weights)
    assert (scaled[0].tolist(), scaled[1].tolist()) == ((gammas / 5).tolist(), (costs / 4).tolist())


def test_identical_samples_of_two_classes_are_solved():
    matrix, codes = np.zeros((7, 2)), np.repeat([0, 1], [2, 5])
    assert fit_svc(matrix, codes, np.ones(7), 2, 1.0, 8).predict(matrix).tolist() == [1] * 7
