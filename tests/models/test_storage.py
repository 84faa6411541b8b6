import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

from tests.models.trees import make_trees, trained
from treespecies_app.core.errors import Refusal
from treespecies_app.core.learning import CrownData
from treespecies_app.core.table import FeatureTable
from treespecies_app.models import storage

# Models of each format. They must keep opening, so they are never made again.
SAVED = Path(__file__).parent / "saved"
SAVED_2 = SAVED.with_name("saved-2")


def rewritten(path, change):
    """The first release's `auto` model, with `change(members)` applied to its zip members."""
    with zipfile.ZipFile(SAVED / "auto.tsmodel") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    change(members)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def replace_text(old, new):
    def change(members):
        members["content.json"] = members["content.json"].replace(old, new)

    return change


def loop_the_trees(members):
    for name in members.keys() - {"content.json"}:
        array = np.load(io.BytesIO(members[name]))
        if array.dtype == np.int32 and array.ndim == 2:
            members[name] = npy(array * 0)


def test_a_model_and_its_evaluation_come_back_the_same(tmp_path):
    model, evaluation, _ = trained(make_trees((20, 3, 20)), model="auto", folds=2)
    storage.save_model(model, tmp_path / "model")
    storage.save_evaluation(evaluation, tmp_path / "evaluation")
    crowns = make_trees(seed=1).data
    found = storage.load_model(tmp_path / "model").predict(crowns)
    np.testing.assert_equal(vars(found), vars(model.predict(crowns)))
    loaded = storage.load_evaluation(tmp_path / "evaluation")
    np.testing.assert_equal(vars(loaded.samples), vars(evaluation.samples))
    assert (loaded.details, loaded.accuracy.kappa) == (
        evaluation.details,
        evaluation.accuracy.kappa,
    )
    with pytest.raises(Refusal, match="not a model"):
        storage.load_model(tmp_path / "evaluation")


@pytest.mark.parametrize("folder", [SAVED, SAVED_2], ids=["format-1", "format-2"])
@pytest.mark.parametrize("name", ["auto", "wsvm-kmeans"])
def test_models_of_each_format_still_give_their_answers(name, folder):
    expected = json.loads((folder / "answers.json").read_text("utf-8"))
    crowns = FeatureTable.of("signal", expected["names"], np.array(expected["values"]))
    found = storage.load_model(folder / f"{name}.tsmodel").predict(CrownData(crowns))
    assert found.probabilities == pytest.approx(np.array(expected[name]), abs=0.002)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (replace_text(b'"format": ', b'"format": 9'), "newer release"),
        (replace_text(b'["forest"', b'["os:system"'), "newer release"),
        (lambda members: members.update({"0.npy": npy(np.array([{}], object))}), "damaged"),
        (lambda members: members.pop("3.npy"), "damaged"),
        (lambda members: members.update({"content.json": b"[]"}), "damaged"),
        (lambda members: members.update({"content.json": b"[" * 100_000}), "damaged"),
        (
            lambda members: members.update(
                {"0.npy": members["0.npy"].replace(b"(5,), }        ", b"(900000000,), }")}
            ),
            "damaged",
        ),
        (lambda members: members.update({"2.npy": npy(np.ones(99))}), "damaged"),
        (loop_the_trees, "damaged"),
    ],
)
def test_foreign_or_damaged_content_is_refused(tmp_path, change, words):
    with pytest.raises(Refusal, match=words):
        storage.load_model(rewritten(tmp_path / "model", change))


def test_a_missing_or_cut_file_is_refused(tmp_path):
    with pytest.raises(Refusal, match="cannot be read"):
        storage.load_model(tmp_path / "model")
    (tmp_path / "model").write_bytes((SAVED / "auto.tsmodel").read_bytes()[:2000])
    with pytest.raises(Refusal, match="damaged"):
        storage.load_model(tmp_path / "model")
