import inspect
from pathlib import Path

import numpy as np
import pytest
import shapely

from treespecies_app import api
from treespecies_app.project.project import Project


def arguments(function):
    """The signature without its annotations."""
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))


def kinds(columns):
    return " ".join(f"{name}:{values.dtype.kind}" for name, values in columns.items())


def test_the_released_names_and_arguments_stay():
    methods = inspect.getmembers(api.Project, callable)
    assert {name: arguments(method) for name, method in methods if name[0] != "_"} == {
        "accuracy": "(self)",
        "close": "(self)",
        "configure": "(self, **values)",
        "create": "(folder)",
        "crowns": "(self)",
        "export": "(self, folder=None)",
        "features": "(self)",
        "label": "(self, crown_ids, species)",
        "open": "(folder, *, read_only=False)",
        "run": "(self, *, progress=None)",
        "samples": "(self)",
        "stands": "(self, *, calibrated=False)",
    }
    assert api.__all__ == ["Project", "ProjectInUse", "Question", "Refusal", "SpeciesClassifier"]


def test_the_classifiers_arguments_stay():
    classifier = api.SpeciesClassifier
    assert arguments(classifier) == (
        "(model='auto', goal='macro-f1', balance=None, class_weights='', seed=0, settings=None)"
    )
    assert arguments(classifier.fit) == "(self, X, y, groups=None, unlabelled=None)"
    assert arguments(classifier.predict) == arguments(classifier.predict_proba) == "(self, X)"


def test_the_released_columns_stay(demo_copy):
    with api.Project.open(demo_copy) as project:
        crowns, features, samples = project.crowns(), project.features(), project.samples()
    assert kinds(crowns) == (
        "crown_id:i x:f y:f height:f area:f label:O predicted:O species:O confidence:f "
        "suspicion:f class:O unusual:b"
        " tree_uid:U accepted:b stand:O dbh_pred:f dbh_low:f dbh_high:f ba_pred:f vol_pred:f"
        " agb_pred:f c_pred:f score:f at_edge:b doubt:O geometry:O"
    )
    assert kinds(samples) == (
        "crown_id:i x:f y:f height:f label:O class:O origin:O plot:O predicted:O confidence:f "
        "weight:f suspicion:f reason:O suggested:O flagged:b verdict:O note:O stem_distance:f "
        "height_difference:f other_species:i tree_uid:U"
    )
    released = (Path(__file__).parent / "released" / "features.txt").read_text("utf-8").split()
    assert [name for name in features if name in released] == released
    numbers = list(range(1, len(crowns["x"]) + 1))
    assert crowns["crown_id"].tolist() == features["crown_id"].tolist() == numbers
    np.testing.assert_array_equal(crowns["x"][samples["crown_id"] - 1], samples["x"])


def test_the_released_keys_of_accuracy_stay(demo_copy):
    def with_intervals(*names):
        return {*names, *(f"{name}_interval" for name in names)}

    with api.Project.open(demo_copy) as project:
        accuracy = project.accuracy()
    figures = with_intervals("overall_accuracy", "kappa", "mean_class_accuracy", "macro_f1")
    assert set(accuracy) == figures | {"classes", "confusion"}
    of_a_class = with_intervals("producer_accuracy", "user_accuracy")
    assert set(accuracy["classes"]["Spruce"]) == of_a_class | {"tested"}
    assert set(accuracy["confusion"]) == {"classes", "rows", "columns", "counts"}


def test_an_open_project_is_in_use_but_can_be_read(demo_project):
    with pytest.raises(api.ProjectInUse):
        api.Project.open(demo_project.folder)
    with api.Project.open(demo_project.folder, read_only=True) as project:
        assert len(project.crowns()["x"]) == len(demo_project.crowns)


def test_a_question_names_the_setting_that_settles_it(demo_copy, tmp_path):
    with api.Project.open(demo_copy) as project:
        crowns = project.crowns()
        table = f"x,y,species,height\n{crowns['x'][0]:.2f},{crowns['y'][0]:.2f},Fir,205\n"
        (tmp_path / "trees.csv").write_text(table, "utf-8")
        with pytest.raises(api.Question) as asked:
            project.configure(field=tmp_path / "trees.csv")
            project.run()
    assert asked.value.setting == "height_unit"
    assert "dm" in asked.value.options


def test_a_notebook_cell_run_again_changes_no_setting(simulated, tmp_path):
    values = {"lidar": simulated.lidar, "field": simulated.field, "extra_features": "shape"}
    with api.Project.create(tmp_path) as project:
        project.configure(**values)
        project.configure(**values)
    with Project.open(tmp_path) as stored:
        assert stored.settings.features.extra_features == "shape,structure,voxel"


def test_a_notebook_runs_a_project_and_trains_on_its_features(demo_project, tmp_path):
    inputs, stages = demo_project.inputs, []
    with api.Project.create(tmp_path / "notebook") as project:
        with pytest.raises(api.Refusal, match="no crowns"):
            project.crowns()
        project.configure(lidar=str(inputs.lidar[0]), field=inputs.field, model="wsvm-class")
        warnings = project.run(progress=lambda stage, done, total: stages.append(stage))
        project.label([1], "Rowan")
        crowns, features, samples = project.crowns(), project.features(), project.samples()
        assert 0.3 < project.accuracy()["overall_accuracy"] <= 1
        assert (project.export() / "crowns.shp").is_file()
    assert stages
    assert any("field trees" in warning for warning in warnings)
    assert crowns["species"][0] == samples["label"][0] == "Rowan"
    assert shapely.intersects_xy(crowns["geometry"], crowns["x"], crowns["y"]).all()
    table = np.column_stack([features["imean"], features["zq50"]])[samples["crown_id"][1:] - 1]
    classifier = api.SpeciesClassifier("forest").fit(table, samples["label"][1:])
    assert classifier.score(table, samples["label"][1:]) > 0.5
