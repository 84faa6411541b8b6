import numpy as np
import pytest
from scipy.stats import binomtest

from treespecies_app.models.map_accuracy import CheckedSample, allocate, draw_sample


def test_the_worked_example_of_olofsson_2014():
    counts = np.array([[66, 0, 5, 4], [0, 55, 8, 12], [1, 0, 153, 11], [2, 1, 9, 313]])
    pixels = np.array([200_000, 150_000, 3_200_000, 6_450_000])
    mapped, reference = (np.repeat(axis.ravel(), counts.ravel()) for axis in np.indices((4, 4)))
    sample = CheckedSample(mapped, reference, np.ones(640), pixels, pixels)

    def with_margin(estimate, scale=1):
        return estimate.value * scale, (estimate.value - estimate.low) * scale

    assert with_margin(sample.overall()) == pytest.approx((0.95, 0.02), abs=0.005)
    assert (sample.user(0).value, sample.producer(0).value) == pytest.approx(
        (0.88, 0.75), abs=0.005
    )
    hectares = [900_000 * sample.share(code).value for code in (0, 1)]
    assert hectares == pytest.approx([21_158, 11_686], abs=2)
    exact = binomtest(66, 75).proportion_ci()
    assert (sample.user(0).low, sample.user(0).high) == pytest.approx(exact, abs=1e-3)


def test_intervals_cover_the_true_share_of_crowns_that_differ_in_area():
    random = np.random.default_rng(0)
    truth = random.choice(3, 5000, p=[0.7, 0.25, 0.05])
    area = random.lognormal(3, 0.5, 5000) * (1 + truth)
    mapped = np.where(random.random(5000) < 0.3, random.integers(3, size=5000), truth)
    share, covered = area[truth == 1].sum() / area.sum(), []
    for seed in range(200):
        rows = draw_sample(mapped, 200, seed)
        strata = np.bincount(mapped), np.bincount(mapped, area)
        found = CheckedSample(mapped[rows], truth[rows], area[rows], *strata).share(1)
        covered.append(found.low <= share <= found.high)
    assert 0.89 <= np.mean(covered) <= 0.99


@pytest.mark.parametrize(("wrong", "size"), [(0.3, 200), (0.1, 100), (0.5, 300)])
def test_intervals_cover_a_species_with_a_share_of_two_per_cent(wrong, size):
    random, shares = np.random.default_rng(0), [0.6, 0.28, 0.1, 0.02]
    truth, area = random.choice(4, 8000, p=shares), random.lognormal(3, 0.6, 8000)
    mapped = np.where(random.random(8000) < wrong, random.choice(4, 8000, p=shares), truth)
    rare, strata = area * (truth == 3), (np.bincount(mapped), np.bincount(mapped, area))
    true_values, covered = (rare.sum() / area.sum(), rare[mapped == 3].sum() / rare.sum()), []
    for seed in range(200):
        rows = draw_sample(mapped, size, seed)
        sample = CheckedSample(mapped[rows], truth[rows], area[rows], *strata)
        found = zip((sample.share(3), sample.producer(3)), true_values, strict=True)
        covered.append([each.low <= value <= each.high for each, value in found])
        assert sample.share(3).high < 0.2
    assert (np.mean(covered, axis=0) >= 0.92).all()


def test_rare_classes_get_more_than_their_share_and_no_more_than_there_are():
    assert allocate(np.array([9000, 900, 100]), 120).tolist() == pytest.approx([74, 25, 21], abs=1)
    assert allocate(np.array([500, 3, 0]), 50).tolist() == [47, 3, 0]
    assert allocate(np.array([4, 3]), 50).tolist() == [4, 3]


def test_a_sample_without_errors_does_not_prove_a_perfect_map():
    mapped, sizes = np.repeat([0, 1], 15), np.array([4000, 500])
    found = CheckedSample(mapped, mapped, np.ones(30), sizes, sizes).user(1)
    assert (found.low, found.value) == pytest.approx((0.78, 1), abs=0.01)
