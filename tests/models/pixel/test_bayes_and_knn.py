from dataclasses import replace

import numpy as np
import pytest
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.neighbors import NearestNeighbors

from tests.models.pixel.stands import missed, pixels_of, stand, training_fold_of
from treespecies_app.core.errors import Refusal
from treespecies_app.core.learning import CrownData
from treespecies_app.core.table import FeatureTable
from treespecies_app.models import bayes, knn
from treespecies_app.models.calibration import softmax
from treespecies_app.models.model import fit_model
from treespecies_app.models.pixel.envelopes import round_top, without_dark
from treespecies_app.models.storage import load_model, save_model

CODES = np.arange(45) % 3


def one_band(*crowns):
    values = np.array(crowns, float)
    table = FeatureTable.of("height", ["zmax"], np.zeros((len(values), 1)))
    return CrownData(table, {"hsi": pixels_of(values.reshape(-1, 1), values.shape[1])})


@pytest.mark.parametrize("priors", ["equal", "data"])
def test_unshrunk_bayes_mean_equals_qda(priors):
    codes = np.repeat([0, 1, 2], [25, 12, 8])
    data, new = stand(codes, apart=0.15), stand(CODES, seed=1, apart=0.15)
    found = bayes.make_mean(training_fold_of(data, codes, shrinkage=0.0, priors=priors)).scores(new)
    qda = QuadraticDiscriminantAnalysis(priors=[1 / 3] * 3 if priors == "equal" else None)
    qda.fit(data.pixels["hsi"].values.astype(float), np.repeat(codes, 20))
    means = new.pixels["hsi"].mean()
    np.testing.assert_array_equal(found.argmax(axis=1), qda.predict(means))
    np.testing.assert_allclose(softmax(found), qda.predict_proba(means), atol=1e-5)


def test_bayes_pixel_takes_the_majority_and_breaks_ties_by_mahalanobis():
    known = one_band([-1, 1, -1, 1], [9, 11, 9, 11])
    classifier = bayes.make_pixel(training_fold_of(known, np.array([0, 1]), shrinkage=0.0))
    new = one_band([4, 4, 4, 40], [0, 0, 6, 6], [4, 4, 10, 10])
    assert classifier.scores(new).argmax(axis=1).tolist() == [0, 0, 1]
    assert replace(classifier, by_vote=False).scores(new).argmax(axis=1)[0] == 1


def test_later_stages_learn_from_the_unlabelled_trees():
    random, codes = np.random.default_rng(0), np.arange(200) % 2
    new = one_band(*random.normal(random.normal(6.0 * codes)[:, None], 1, (200, 8)))
    known = one_band(*random.normal([[-3.0], [3.0]], 1, (2, 8)))
    known.pixels["hsi"] = replace(known.pixels["hsi"], others=lambda _: new.pixels["hsi"])

    def accuracy(make, **settings):
        scores = make(training_fold_of(known, np.array([0, 1]), shrinkage=1.0, **settings)).scores(
            new
        )
        return (scores.argmax(axis=1) == codes).mean()

    one, two = accuracy(bayes.make_pixel), accuracy(bayes.make_two_stage)
    assert one + 0.1 < two < accuracy(bayes.make_two_stage, bayes_stages=5)


@pytest.mark.parametrize("make", [bayes.make_mean, bayes.make_pixel, knn.make_neighbours])
def test_369_bands_work_with_three_trees_a_species(make):
    train_fold = training_fold_of(stand(CODES[:9], bands=369, apart=0.5), CODES[:9])
    scores = make(train_fold).scores(stand(CODES, bands=369, seed=1, apart=0.5))
    assert (scores.argmax(axis=1) == CODES).mean() > 0.9


def test_knn_votes_by_inverse_variance_distance_with_the_papers_tie_rule():
    data, new = stand(CODES, apart=0.1), stand(np.arange(90) % 3, seed=1, apart=0.1)
    for each in (data, new):
        each.pixels["hsi"].values[:, 0] *= 1000
    found = (
        knn.make_neighbours(training_fold_of(data, CODES, dark_limit=0.0))
        .scores(new)
        .argmax(axis=1)
    )
    spread = data.pixels["hsi"].values.std(axis=0, dtype=float)
    search = NearestNeighbors(n_neighbors=4).fit(data.pixels["hsi"].mean() / spread)
    ties = 0
    for answer, gaps, rows in zip(
        found, *search.kneighbors(new.pixels["hsi"].mean() / spread), strict=True
    ):
        votes = np.bincount(CODES[rows])
        tied = np.flatnonzero(votes == votes.max())
        ties += len(tied) > 1
        assert answer == min(tied, key=lambda code: np.mean(gaps[CODES[rows] == code] ** 2))
    assert ties > 5


def test_envelopes_keep_the_pixels_round_the_top_and_drop_dark_ones():
    pixels = one_band([10, 9, 2, 7], [1, 1, 3, 0]).pixels["hsi"]
    pixels.extras["to_top"][:4] = 3, 0, 1, 2
    assert round_top(pixels, 2).values.ravel().tolist() == [9, 2, 1, 1]
    bright = without_dark(pixels, 0.6)
    assert (bright.values.ravel().tolist(), bright.counts.tolist()) == ([10, 9, 7, 3], [3, 1])


@pytest.mark.parametrize("name", ["knn", "bayes-mean", "bayes-two-stage"])
def test_features_stand_in_for_an_image(name):
    data, new = (CrownData(stand(CODES, seed=seed).features) for seed in (0, 1))
    train_fold = replace(training_fold_of(data, CODES, name), unlabelled=lambda: new.features)
    model, fit = fit_model(train_fold)
    assert "crown features" in fit.method and not model.needs_pixels
    assert (model.predict(new).predicted == CODES).mean() > 0.9


@pytest.mark.parametrize("name", ["auto", "knn", "bayes-mean", "bayes-pixel", "bayes-two-stage"])
def test_a_saved_model_also_classifies_crowns_that_the_image_misses(tmp_path, name):
    model, _ = fit_model(training_fold_of(missed(stand(CODES), [0, 4]), CODES, name))
    save_model(model, tmp_path / "model")
    new = missed(stand(CODES, seed=1), np.arange(24))
    found = load_model(tmp_path / "model").predict(new)
    np.testing.assert_array_equal(found.probabilities, model.predict(new).probabilities)
    assert (found.predicted == CODES)[:24].mean() > 0.85
    assert (found.predicted == CODES)[24:].mean() > 0.9
    with pytest.raises(Refusal, match="6 usable bands"):
        model.predict(CrownData(new.features, stand(CODES, bands=5).pixels))


@pytest.mark.parametrize("name", ["auto", "knn", "bayes-pixel", "bayes-two-stage"])
def test_an_image_that_sees_only_a_few_labelled_crowns_ends_no_run(name):
    data = missed(stand(CODES), np.arange(2, 45))
    model, _ = fit_model(training_fold_of(data, CODES, name))
    assert (model.predict(data).predicted == CODES).mean() > 0.8
