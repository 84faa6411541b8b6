import numpy as np
import pytest

from tests.models.pixel.stands import missed, stand, training_fold_of
from treespecies_app.core.learning import CrownData
from treespecies_app.core.table import FeatureTable
from treespecies_app.models.model import fit_model
from treespecies_app.models.pixel.discriminant import fit_spectral, fit_vote
from treespecies_app.models.pixel.members import beside_spectra
from treespecies_app.models.storage import load_model, save_model

CODES = np.arange(60) % 3


def test_a_few_foreign_pixels_sway_the_mean_spectrum_but_not_the_vote():
    train_fold, new = training_fold_of(stand(CODES, 30), CODES, "auto"), stand(CODES, 30, seed=1)
    new.pixels["hsi"].values[::10] = np.random.default_rng(0).lognormal(0, 2, (120, 30))
    by_mean, by_vote = (
        np.mean(fit(train_fold, "hsi").classifier.scores(new).argmax(axis=1) == CODES)
        for fit in (fit_spectral, fit_vote)
    )
    assert by_vote == 1 and by_mean < 0.9


def test_held_out_votes_do_not_profit_from_their_own_labels():
    labels = np.random.default_rng(0).permutation(CODES)
    train_fold = training_fold_of(stand(0 * CODES, 150), labels, "auto")
    fit = fit_vote(train_fold, "hsi")
    assert np.mean(fit.classifier.scores(train_fold.data).argmax(axis=1) == labels) > 0.9
    assert np.mean(fit.held_out.argmax(axis=1) == labels) < 0.55


@pytest.mark.parametrize(("bands", "left_out"), [(8, set()), (120, {"hsi_lit_red"})])
def test_only_a_hyperspectral_images_colours_are_left_to_its_pixels(bands, left_out):
    names = ("hsi_lit_red", "hsi_lit_brightness", "rgb_lit_red", "hsi_ndvi")
    features = FeatureTable(names, (*["sunlit"] * 3, "indices"), np.zeros((60, 4), np.float32))
    train_fold = training_fold_of(CrownData(features, stand(CODES, bands).pixels), CODES, "auto")
    assert set(names) - set(beside_spectra(train_fold)) == left_out


@pytest.mark.parametrize("first", [0, 1], ids=["with heights", "with only colours"])
def test_a_hyperspectral_model_is_stored(tmp_path, first):
    known = stand(CODES, 120)
    features = known.features.select(known.features.names[first:])
    model, _ = fit_model(training_fold_of(CrownData(features, known.pixels), CODES, "auto"))
    save_model(model, tmp_path / "model")
    found = load_model(tmp_path / "model").predict(missed(stand(CODES, 120, seed=1), [0]))
    assert (found.predicted == CODES)[1:].all() and np.isfinite(found.probabilities).all()
