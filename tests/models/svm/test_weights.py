from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from tests.models.trees import table_of, training_fold_from
from treespecies_app.core.settings.model import format_class_weights, parse_class_weights
from treespecies_app.models.class_weights import class_weights
from treespecies_app.models.svm.nearest import nearest_distances
from treespecies_app.models.svm.sample_weights import kmeans_weights, neighbour_weights
from treespecies_app.models.svm.variants import weights_of


def column(*values):
    return np.array(values, np.float32)[:, None]


def test_class_weights_by_hand():
    # Equation 5 gives 1, 2 and 9, whose mean of 4 is the floor of equation 6.
    counts = np.array([90, 45, 10])
    assert class_weights(counts).tolist() == [4, 4, 9]
    assert class_weights(counts, 0).tolist() == [1, 1, 1]
    assert class_weights(counts, 0.25).tolist() == [2, 2, 3]
    assert class_weights(counts, 1).tolist() == [1, 2, 9]


def test_kmeans_weights_by_hand():
    # Eight samples make two clusters, here of 6 and 2; two samples make one.
    matrix = column(0, 0.1, 0.2, 0.3, 0.4, 0.5, 10, 10.1, 3, 70)
    weights = kmeans_weights(matrix, np.repeat([0, 1], [8, 2]), seed=0)
    assert weights == pytest.approx([1] * 6 + [1 / 3] * 2 + [1, 1])


def test_neighbour_weights_by_hand():
    # Four samples look at two neighbours each, at mean distances of 1, 2, 4 and 8; one at one.
    matrix, codes = column(1, 3, 5, -7, 100), np.array([0, 0, 0, 0, 1])
    weights = neighbour_weights(matrix, codes, [column(0, 50), column(2)])
    assert weights == pytest.approx([1, 1 / 2, 1 / 4, 1 / 8, 1], rel=1e-4)


def test_a_pool_smaller_than_p_is_used_whole():
    weights = neighbour_weights(column(1, 2, 4, 8), np.zeros(4, int), [column(0)])
    assert weights == pytest.approx([1, 1 / 2, 1 / 4, 1 / 8])


@pytest.mark.parametrize("features", [1, 3, 20])
def test_the_pruned_search_finds_the_true_neighbours(features):
    random = np.random.default_rng(features)
    crowns = (random.normal(size=(6040, features)) / np.arange(1, features + 1)).astype(np.float32)
    samples, pool = crowns[:40], crowns[40:]
    found = nearest_distances(samples, np.split(pool, [500]), 7)
    assert found**2 == pytest.approx(np.sort(cdist(samples, pool))[:, :7] ** 2, abs=1e-5)


def test_a_samples_weight_is_the_product_of_its_class_weight_and_its_own():
    values, codes = np.random.default_rng(0).normal(size=(48, 3)), np.repeat([0, 1], [36, 12])
    train_fold = training_fold_from(values, codes, class_weights="fir=2")
    by_class = np.array([2, 3 * 2])[codes]
    assert weights_of(train_fold, "svm").tolist() == np.array([1, 2])[codes].tolist()
    assert weights_of(train_fold, "wsvm-class").tolist() == by_class.tolist()
    own = kmeans_weights(train_fold.matrix, codes, 0)
    assert weights_of(train_fold, "wsvm-kmeans") == pytest.approx(by_class * own)
    pool = table_of(np.random.default_rng(1).normal(size=(5000, 3)))
    own = neighbour_weights(train_fold.matrix, codes, [train_fold.scaler.apply(pool)])
    found = weights_of(replace(train_fold, unlabelled=lambda: pool), "wsvm-unlabeled")
    assert found == pytest.approx(by_class * own, rel=1e-3)


@pytest.mark.parametrize("weights", [{}, {"Fir": 2.0, "Oak, red": 0.5}, {"Oak, red": 3.0}])
def test_stated_weights_survive_their_text(weights):
    assert parse_class_weights(format_class_weights(weights)) == weights


@pytest.mark.parametrize("text", ["Fir", "Fir=0", "=2", "Fir=nan", "Fir=many"])
def test_bad_stated_weights_are_refused(text):
    with pytest.raises(ValueError, match="not a class with a weight"):
        parse_class_weights(text)
