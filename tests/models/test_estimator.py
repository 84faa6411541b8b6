import numpy as np
import pytest
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.utils.estimator_checks import check_estimator

from tests.models.trees import make_trees
from treespecies_app.core.errors import Refusal
from treespecies_app.models import folds, forest
from treespecies_app.models.estimator import SpeciesClassifier

_DIFFERENCES = {
    "check_classifiers_train": "predict serves the goal, which need not be the most probable class",
    "check_methods_subset_invariance": "float32 products differ by 1e-6 with the number of rows",
    "check_methods_sample_order_invariance": "float32 products differ by 1e-6 with a row's place",
}


@pytest.mark.filterwarnings("ignore")
def test_it_keeps_scikit_learns_contract():
    check_estimator(SpeciesClassifier("wsvm-class"), expected_failed_checks=_DIFFERENCES)


@pytest.mark.filterwarnings("ignore")
def test_the_default_keeps_scikit_learns_contract(monkeypatch):
    # The checks fit about a hundred times; a small forest and two inner folds keep that quick.
    monkeypatch.setattr(forest, "_LIGHT_TREES", 10)
    monkeypatch.setattr(folds, "_INNER_FOLDS", 2)
    check_estimator(SpeciesClassifier("auto"), expected_failed_checks=_DIFFERENCES)


def test_it_works_in_scikit_learns_cross_validation_with_gaps():
    trees = make_trees(apart=5)
    values = trees.data.features.values
    values[::7, 3] = np.nan
    scores = cross_val_score(
        SpeciesClassifier(), values, trees.labels, groups=trees.groups, cv=GroupKFold(2)
    )
    assert scores.min() > 0.85


def test_it_takes_groups_and_an_unlabelled_pool():
    trees, pool = make_trees(), make_trees(seed=1).data.features.values
    values = trees.data.features.values
    fits = [
        SpeciesClassifier("wsvm-unlabeled").fit(values, trees.labels, trees.groups, each)
        for each in (pool, pool + 2)
    ]
    assert fits[0].sample_weight_ != pytest.approx(fits[1].sample_weight_)


def test_a_bad_setting_is_refused():
    trees = make_trees()
    with pytest.raises(Refusal, match="out of range"):
        SpeciesClassifier(balance=2).fit(trees.data.features.values, trees.labels)
