import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from tests.models.trees import NAMES, make_trees
from treespecies_app.core.errors import Refusal
from treespecies_app.core.learning import CrownData
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.training import predicting
from treespecies_app.training.runs import apply_model, load_runs, make_run

CROWNS = make_trees((100, 100, 100), apart=5, seed=1)
KEYS = np.arange(300) * 7


def run_in(folder, progress=None):
    settings = Settings().changed({"model": "svm", "folds": 2})
    arguments = make_trees((30, 3, 45), apart=5), KEYS[:78], KEYS, source_of(CROWNS.data.features)
    return make_run(folder, "key", *arguments, settings, progress or Progress())


def source_of(features):
    return lambda rows, with_pixels: CrownData(features.take(rows))


@pytest.fixture
def saved(tmp_path):
    run_in(tmp_path / "runs").save_model(tmp_path / "forêt.tsmodel")
    return tmp_path / "forêt.tsmodel"


def test_a_run_is_stored_with_its_own_warnings_and_every_crowns_answer(tmp_path, monkeypatch):
    monkeypatch.setattr(predicting, "_CHUNK", 64)
    progress = Progress()
    progress.warn("An earlier warning")
    run_in(tmp_path, progress)
    (run,) = load_runs(tmp_path)
    assert (run.number, run.key, run.settings.model, run.classes) == (1, "key", "svm", tuple(NAMES))
    assert list(run.warnings) == progress.warnings[1:] != []
    assert run.predicted.tolist() == run.model.predict(CROWNS.data).predicted.tolist()
    assert (run.keys.tolist(), len(run.sample_labels)) == (KEYS.tolist(), 78)
    assert run.evaluation.accuracy.overall.value > 0.9


def test_a_run_that_was_cut_short_is_passed_over(tmp_path):
    (run_in(tmp_path).folder / "run.json").unlink()
    assert run_in(tmp_path).number == 2
    assert [run.number for run in load_runs(tmp_path)] == [2]


def test_listing_runs_and_reporting_load_no_learning_library(tmp_path):
    run_in(tmp_path)
    code = (
        "import sys; from pathlib import Path;"
        "from treespecies_app.training.runs import load_runs;"
        "from treespecies_app.report.page import ReportContent, write_report;"
        "folder = Path(sys.argv[1]); found = load_runs(folder)[0].evaluation;"
        "write_report(folder, ReportContent('', {}, {}, [], evaluation=found));"
        "print([name for name in ('sklearn', 'scipy', 'numba') if name in sys.modules])"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", code, tmp_path], text=True).strip() == "[]"
    )


def test_a_saved_model_gives_the_same_answers_whatever_the_order_of_features(tmp_path, saved):
    features = CROWNS.data.features.select(CROWNS.data.features.names[::-1])
    run = apply_model(tmp_path / "other", "key", saved, KEYS, source_of(features), Progress())
    assert run.predicted.tolist() == load_runs(tmp_path / "runs")[0].predicted.tolist()
    assert run.evaluation is None
    assert not any("another range" in warning for warning in run.warnings)


def test_missing_features_are_refused_by_name(tmp_path, saved):
    features = CROWNS.data.features.select(["f0", "f1", "f2"])
    with pytest.raises(Refusal, match=r"forêt.*missing here: f3, f4 \(of the sets noise\)"):
        apply_model(tmp_path / "other", "key", saved, KEYS, source_of(features), Progress())
    assert load_runs(tmp_path / "other") == []


def test_features_of_another_range_or_without_values_are_warned_of(tmp_path, saved):
    features = CROWNS.data.features
    features = replace(features, values=features.values + np.float32([0, 0, 0, 40, np.nan]))
    run = apply_model(tmp_path / "other", "key", saved, KEYS, source_of(features), Progress())
    assert "another range here than in training: F3; F4" in run.warnings[0]
    assert "100 % of the crowns are unlike" in run.warnings[1]
