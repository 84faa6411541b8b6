import numpy as np
import pytest
from scipy import stats
from sklearn.cross_decomposition import CCA

from treespecies_app.analyses.experiments.groupings import groupings, likely_conifers
from treespecies_app.models.metrics import figures
from treespecies_app.models.statistics.canonical import canonical_pairs, loadings
from treespecies_app.models.statistics.liddell import liddell_test


def test_the_confusion_matrix_of_the_paper_gives_its_figures():
    reference_by_predicted = [
        [22, 0, 0, 1, 1],
        [1, 19, 0, 1, 1],
        [1, 1, 26, 1, 0],
        [1, 0, 2, 22, 3],
        [1, 0, 2, 2, 22],
    ]
    found = figures(np.transpose(reference_by_predicted))
    assert (round(100 * found.overall, 1), round(found.kappa, 3)) == (85.4, 0.817)
    assert (100 * found.producer).round(1).tolist() == [91.7, 86.4, 89.7, 78.6, 81.5]
    assert (100 * found.user).round(1).tolist() == [84.6, 95.0, 86.7, 81.5, 81.5]


@pytest.mark.parametrize(("first", "second"), [(12, 4), (4, 12), (5, 5), (7, 0), (0, 1), (90, 61)])
def test_liddells_test_equals_the_exact_binomial_test(first, second):
    counts = [20, first, second, 3]
    test = liddell_test(*(np.repeat(r, counts) > 0 for r in ([1, 1, 0, 0], [1, 0, 1, 0])))
    exact = stats.binomtest(first, first + second)
    assert [test.both, test.only_first, test.only_second, test.neither] == counts
    assert test.p == pytest.approx(exact.pvalue)
    shares = [1 - 1 / (1 + odds) for odds in (test.low, test.high)]
    assert shares == pytest.approx(list(exact.proportion_ci()), abs=1e-9)


def test_models_that_always_agree_do_not_differ():
    right = np.array([True, False, True])
    assert liddell_test(right, right).p == 1


@pytest.fixture
def two_sets():
    """They share one hidden cause, through the first column of each."""
    random = np.random.default_rng(0)
    first, second = random.normal(size=(400, 4)), random.normal(size=(400, 3))
    second[:, 0] = first[:, 0] + 0.5 * second[:, 0]
    return first, second


def test_canonical_correlations_equal_scikit_learns(two_sets):
    pairs = canonical_pairs(*two_sets, most_columns=10)
    a, b = CCA(3, tol=1e-14, max_iter=10_000).fit_transform(*two_sets)
    assert pairs.correlations == pytest.approx(np.diag(np.corrcoef(a.T, b.T)[:3, 3:]), abs=1e-4)
    assert (pairs.p < 0.05).tolist() == [True, False, False]
    assert np.abs(loadings(two_sets[0], pairs.first)[:, 0]).round().tolist() == [1, 0, 0, 0]


def test_a_repeated_column_changes_nothing_and_too_many_are_reduced(two_sets):
    first, second = two_sets
    repeated = canonical_pairs(np.c_[first, first[:, 0] - first[:, 1]], second, 4)
    assert repeated.correlations == pytest.approx(canonical_pairs(first, second, 4).correlations)
    assert not repeated.reduced
    assert canonical_pairs(first, second, 2).reduced


def test_conifers_are_guessed_from_names_in_several_forms():
    conifers = [
        "Picea abies",
        "Douglas-fir",
        "western redcedar",
        "PIAB",
        "Weisstanne",
        "scots_pine",
    ]
    others = ["Fagus sylvatica", "FASY", "red alder", "Spindle", "JUNI", "Other"]
    assert likely_conifers(others + conifers) == conifers


def test_the_groupings_include_those_of_the_paper_each_once():
    found = groupings(["BC", "BM", "DF", "RA", "RC"], {"DF", "RC"}, pairs=True)
    titles = [grouping.title for grouping in found]
    assert titles[:3] == ["All species", "Conifer / broadleaf", "Broadleaves"]
    assert len(titles) == 13
    assert {"BC / BM", "BC / RA", "BM / RA", "DF / RC"} < set(titles)
    assert [name for name, form in found[1].classes.items() if form == "Conifer"] == ["DF", "RC"]
    assert [grouping.title for grouping in groupings(["A", "B"], (), True)] == ["All species"]
