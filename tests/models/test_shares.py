import numpy as np
import pytest

from treespecies_app.models.calibration import softmax
from treespecies_app.models.shares import estimate_shares, true_class_rates

PRIOR = np.array([0.7, 0.25, 0.05])
NONE = np.zeros(3)


def mapped_forest(shares, seed=0, count=4000):
    """Exactly calibrated for `PRIOR`, and mapped by a rule that counts all species alike."""
    random = np.random.default_rng(seed)
    truth = random.choice(3, count, p=shares)
    evidence = 1.5 * (1.5 * np.eye(3)[truth] + random.normal(size=(count, 3)))
    probabilities, predicted = softmax(evidence + np.log(PRIOR)), evidence.argmax(axis=1)
    return np.bincount(predicted), true_class_rates(probabilities, predicted, PRIOR)


def test_estimates_undo_the_favour_that_rare_species_get():
    mapped, rates = mapped_forest(PRIOR)
    found = estimate_shares(mapped, NONE, rates, mapped / 10, NONE)
    assert mapped[2] / mapped.sum() > 2 * PRIOR[2]
    assert [each.value for each in found] == pytest.approx(PRIOR, abs=0.015)
    assert all(e.low < share < e.high < share + 0.07 for e, share in zip(found, PRIOR, strict=True))


def test_estimates_follow_a_forest_that_is_mixed_unlike_the_labels():
    mapped, rates = mapped_forest([0.25, 0.7, 0.05])
    found = estimate_shares(mapped, NONE, rates, mapped / 10, NONE)[1]
    assert (mapped @ rates[1])[1] / mapped.sum() + 0.05 < found.value < 0.7 < found.high


def test_labelled_crowns_are_certain_and_an_untested_model_has_no_interval():
    mapped, rates = mapped_forest(PRIOR)
    found = estimate_shares(NONE, NONE, rates, mapped, np.array([1, 1, 2]))[2]
    assert (found.low, found.value, found.high) == (0.5, 0.5, 0.5)
    assert np.isnan(estimate_shares(mapped, NONE, rates, None, NONE)[0].low)


def test_the_interval_allows_for_unusual_crowns_being_of_other_species():
    mapped, rates = mapped_forest(PRIOR)
    sure, doubtful = (
        estimate_shares(mapped, mapped * [0, share, 0], rates, mapped, NONE)[1]
        for share in (0, 0.5)
    )
    assert doubtful.value == sure.value and doubtful.low < sure.low - 0.05
