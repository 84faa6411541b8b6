import numpy as np
import pytest
from skimage.filters import threshold_otsu

from tests.models.pixel.stands import pixels_of, stand, training_fold_of
from treespecies_app.analyses.experiments.sampling import HalfSplits
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.model import ModelSettings
from treespecies_app.models.pixel.discriminant import fit_spectral
from treespecies_app.models.pixel.feature_sets import fit_sensor_sets
from treespecies_app.models.pixel.fusion_training import group_rare
from treespecies_app.models.pixel.masks import Masks, fit_masks, otsu_threshold, pure
from treespecies_app.models.pixel.robust_pca import decompose
from treespecies_app.models.pixel.selection import HalfSplitScorer, select_within, stack_sets


def test_robust_pca_recovers_a_planted_pair_also_in_new_rows():
    random = np.random.default_rng(0)
    low = random.normal(size=(400, 4)) @ random.normal(size=(4, 80)) / 2
    sparse = (random.random(low.shape) < 0.05) * random.choice([-8.0, 8.0], low.shape)
    found, robust = decompose((low + sparse)[:300], Progress(), tolerance=1e-7)
    np.testing.assert_allclose(found, low[:300], atol=1e-4)
    assert robust.axes.shape == (80, 4)
    np.testing.assert_allclose(robust.low_rank(low + sparse), low, atol=0.02)


def test_new_rows_are_split_as_the_training_rows_were():
    random = np.random.default_rng(1)
    noisy = random.normal(size=(500, 3)) @ random.normal(size=(3, 30)) / 2
    noisy += random.normal(0, 0.3, noisy.shape)
    low, robust = decompose(noisy, Progress())
    assert np.linalg.norm(robust.low_rank(noisy) - low) < 0.2 * np.linalg.norm(noisy - low)


def test_six_sets_per_sensor():
    values = stand(np.arange(30) % 3).pixels["hsi"].values
    values[:, 2], values[0, 0] = 5, np.nan
    data, low, sparse, *components = np.hsplit(fit_sensor_sets(values, Progress()).apply(values), 6)
    np.testing.assert_allclose(low + sparse, data, atol=1e-5)
    for rotated in components:
        covariance = np.cov(rotated.T)
        np.testing.assert_allclose(
            covariance, np.diag(np.sort(np.diag(covariance))[::-1]), atol=1e-4
        )


def test_the_shadow_threshold_is_otsus_unless_that_keeps_too_little():
    random = np.random.default_rng(0)
    blue = np.rint(np.r_[random.normal(40, 12, 500), random.normal(100, 15, 500)]).astype(int)
    assert otsu_threshold(blue) == blue[blue > threshold_otsu(blue)].min()
    assert fit_masks(blue, ModelSettings(sunlit_share=0.3)).least_blue == otsu_threshold(blue)
    assert np.mean(blue >= fit_masks(blue, ModelSettings()).least_blue) == pytest.approx(
        0.66, abs=0.01
    )


def test_masks_and_a_crown_that_fails_them_all():
    pixels = pixels_of(np.arange(8)[:, None], 4)
    pixels.extras.update(
        blue=np.array([5, 0, 5, 5, 0, 0, 0, 0]),
        ndvi=np.array([0.55, 0.9, 0.54, *[0.9] * 5]),
        height=np.array([np.nan, 9, 9, 1.4, 9, 9, 9, 9]),
        owned=np.arange(8) < 7,
    )
    assert Masks(1, 0.55, 1.5).voters(pixels).values.ravel().tolist() == [0, 4, 5, 6]


def test_a_pixel_under_two_species_is_not_pure_and_under_one_counts_once():
    pixels = pixels_of(np.zeros((9, 1)), 3)
    pixels.extras["x"] = np.array([0.0, 1, 2, 2, 3, 4, 4, 5, 6])
    pixels.extras["owned"] = ~np.isin(np.arange(9), [3, 6])
    assert pixels.extras["x"][pure(pixels, np.array([0, 0, 1]))].tolist() == [0, 1, 2, 3, 5, 6]


def test_rare_species_are_learnt_as_one_class():
    codes = np.repeat(np.arange(5), [50, 50, 5, 8, 7])
    counts = np.array([20, 20, 20, 1, 20])[codes]
    assert group_rare(tuple("ABCDE"), codes, counts).tolist() == [0, 1, 2, 2, 4]
    assert group_rare((*"ABCD", "Other"), codes, counts).tolist() == [0, 1, 4, 4, 4]


def test_selection_finds_the_telling_features_of_two_sets():
    random = np.random.default_rng(0)
    codes, values = random.integers(4, size=400), random.normal(size=(400, 20)).astype(np.float32)
    values[:, 7] += 5 * (codes // 2)
    values[:, 13] += 5 * (codes % 2)
    judge = HalfSplitScorer(values, codes, np.ones(4), np.arange(400) < 200, 0, Progress())
    sets = [select_within(judge, str(at), list(range(at, at + 10))) for at in (0, 10)]
    assert [selected.columns[0] for selected in sets] == [7, 13]
    first, second = stack_sets(judge, sets)
    assert first.f1 < 0.6 and second.f1 > 0.9


def test_the_pixel_discriminant_ignores_the_lighting():
    codes = np.arange(45) % 3
    fit = fit_spectral(training_fold_of(stand(codes, bands=401, apart=0.3), codes, "auto"), "hsi")
    new = stand(codes, bands=401, seed=1, apart=0.3)
    scores = fit.classifier.scores(new)
    assert (scores.argmax(axis=1) == codes).all() and (fit.held_out.argmax(axis=1) == codes).all()
    new = new.take(np.arange(45))
    new.pixels["hsi"].values[:] *= np.random.default_rng(0).uniform(0.1, 3, (900, 1))
    np.testing.assert_allclose(fit.classifier.scores(new), scores, atol=1e-3 * np.abs(scores).max())


def test_the_trimmed_mean_leaves_out_five_percent_at_each_end():
    accuracy = np.array([0.0, 1.0, 0.1, *[0.5] * 17])
    assert HalfSplits("", (), accuracy, np.empty(0)).trimmed_mean == pytest.approx(8.6 / 18)
