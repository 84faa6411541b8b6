from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from tests.models.pixel.stands import missed, stand, training_fold_of
from tests.models.trees import training_fold_from
from treespecies_app.models import linear
from treespecies_app.models.axes import project
from treespecies_app.models.model import fit_model
from treespecies_app.models.storage import load_model, save_model

CODES = np.arange(60) % 3


def unevenly_lit(seed):
    data = stand(CODES, bands=40, seed=seed, apart=0.5)
    pixels, light = data.pixels["hsi"], np.random.default_rng(seed).lognormal(0, 0.5, (60, 1))
    pixels = replace(pixels, values=(pixels.values * light[pixels.crown]).astype(np.float32))
    values = np.column_stack([light, pixels.mean()]).astype(np.float32)
    return replace(data, features=replace(data.features, values=values), pixels={"hsi": pixels})


@pytest.mark.parametrize("name", ["wsvm-kmeans", "wsvm-unlabeled", "knn", "forest"])
def test_the_axes_see_through_the_lighting_and_are_stored(name, tmp_path, monkeypatch):
    monkeypatch.setattr("treespecies_app.models.forest._TREES", 30)
    known, new, right = unevenly_lit(0), unevenly_lit(1), {}
    for form in ("paper", "auto"):
        model, _ = fit_model(training_fold_of(known, CODES, name, representation=form))
        save_model(model, tmp_path / "model")
        right[form] = np.mean(load_model(tmp_path / "model").predict(new).predicted == CODES)
    assert right["auto"] > max(0.95, right["paper"])
    assert np.isfinite(model.predict(missed(new, [0, 1])).probabilities).all()


def test_distances_along_the_axes_are_mahalanobis_distances(monkeypatch):
    monkeypatch.setattr(linear, "_SHRINKAGES", (0.0,))
    values = np.random.default_rng(0).normal(size=(60, 5)) + np.eye(5)[CODES] * [3, 2, 1, 0, 0]
    fold = training_fold_from(values, CODES)
    along = project(fold)[1].data.features.values
    means, placed = (
        np.array([m[k == CODES].mean(axis=0) for k in range(3)]) for m in (fold.matrix, along)
    )
    within = np.cov((fold.matrix - means[CODES]).T)
    ratios = pdist(placed) / pdist(means, "mahalanobis", VI=np.linalg.inv(within))
    assert ratios == pytest.approx(ratios[0], rel=1e-3)


def test_held_out_scores_do_not_profit_from_axes_fitted_to_noise():
    values = np.random.default_rng(0).normal(size=(60, 200))
    for name in ("svm", "knn"):
        _, fit = fit_model(training_fold_from(values, CODES, model=name, representation="axes"))
        assert np.mean(fit.held_out.argmax(axis=1) == CODES) < 0.6


@pytest.mark.parametrize(
    ("name", "stated"), [("svm", {"svm_grid": "paper"}), ("knn", {"envelope": 9})]
)
def test_a_setting_of_the_papers_form_asks_for_that_form(name, stated):
    assert "axes" not in fit_model(training_fold_of(stand(CODES), CODES, name, **stated))[1].method
