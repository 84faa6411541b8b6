"""Example crowns, and the crown method of released projects and saved models."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely

from tests.released.make import pin_times
from tests.survey.test_rasters_and_photographs import made, write_tif
from treespecies_app.cli.main import main
from treespecies_app.core.errors import Refusal
from treespecies_app.export.files import export_model
from treespecies_app.project.project import Project
from treespecies_app.project.teaching import marked_examples, taught


@pytest.fixture
def stand(tmp_path):
    """Touching crowns, and examples that are drawn much tighter than the network draws them."""
    down, right = (np.indices((160, 160)) + 0.5) / 2
    away = np.hypot(down % 10 - 5, right % 10 - 5) / 4.5
    chm = np.where(away < 1, 12 + 5 * np.sqrt(1 - np.minimum(away, 1) ** 2), 0)
    with made(tmp_path / "project", chm=(write_tif(tmp_path / "chm.tif", chm, 0.5),)) as project:
        small = shapely.buffer(shapely.centroid(project.crowns.outlines.shapes()[:24]), 2.55)
        features = [
            {"type": "Feature", "geometry": json.loads(shapely.to_geojson(s))} for s in small
        ]
        crs = {"type": "name", "properties": {"name": "EPSG:32632"}}
        layer = {"type": "FeatureCollection", "crs": crs, "features": features}
        (tmp_path / "examples.geojson").write_text(json.dumps(layer))
        yield project


def test_a_file_of_examples_adapts_all_crowns_until_it_is_removed(stand, tmp_path):
    before = stand.crowns
    stand.configure(replace(stand.inputs, example_crowns=tmp_path / "examples.geojson"))
    assert stand.crowns_are_stale
    stand.update(until="crowns")
    assert "are adapted" in taught(stand.store).verdict
    assert np.median(stand.crowns.area[-20:]) < 0.85 * np.median(before.area[-20:])
    assert not stand.crowns_are_stale
    stand.configure(replace(stand.inputs, example_crowns=None))
    stand.update(until="crowns")
    assert stand.crowns.area.tolist() == before.area.tolist()


def test_a_file_without_polygons_is_refused_as_examples_when_it_is_added(stand, tmp_path):
    (tmp_path / "trees.csv").write_text("x,y\n1,2\n")
    with pytest.raises(Refusal, match="not a shapefile"):
        stand.configure(replace(stand.inputs, example_crowns=tmp_path / "trees.csv"))
    assert stand.inputs.example_crowns is None


def test_examples_that_are_already_met_change_nothing(stand, capsys):
    before, folder = stand.crowns.area.tolist(), str(stand.folder)
    stand.close()
    assert main(["teach", folder, "--ids", "1", "2"]) == 2
    assert main(["teach", folder, "--ids", *map(str, range(2, 11))]) == 0
    assert "did not clearly improve the crowns (F1 1.00 before" in capsys.readouterr().out
    with Project.open(folder) as project:
        assert project.crowns.area.tolist() == before
        project.mark_examples(np.array([0]), on=False)
        assert len(marked_examples(project.state, project.store)) == 9
        project.forget_teaching()
        assert not marked_examples(project.state, project.store)


def test_a_released_project_keeps_its_crowns_until_the_offer_is_taken(tmp_path, capsys):
    shutil.unpack_archive(Path(__file__).parents[1] / "released" / "format-1.zip", tmp_path)
    pin_times(tmp_path)
    assert main(["status", str(tmp_path)]) == 0
    assert "--segmenter auto" in capsys.readouterr().out
    with Project.open(tmp_path) as project:
        before, labels = project.crowns.outlines.records().tolist(), len(project.labels)
        project.edit.change_crowns("remove_top", [(project.crowns.x[0], project.crowns.y[0])])
        project.update(until="crowns")
        project.edit.undo()
        project.close()
        shutil.rmtree(tmp_path / "results" / "survey")
    with Project.open(tmp_path) as project:
        project.update(until="crowns")
        assert project.crowns.outlines.records().tolist() == before
        project.configure(settings={"segmenter": "auto"})
        project.update(until="crowns")
        assert (project.survey.plan.segmenter, project.survey.plan.outline) == ("learned", "grown")
        assert len(project.labels) == pytest.approx(labels, rel=0.25)


def test_a_new_project_makes_its_crowns_as_the_saved_models_were_made(demo_project, tmp_path):
    def applied(name, model):
        with Project.create(tmp_path / name) as project:
            project.configure(replace(demo_project.inputs, field=None))
            project.apply_model(model)
            return project.survey.plan

    demo_project.configure(settings={"more_trees": 0.5, "model": "bayes-mean"})
    demo_project.update()
    export_model(demo_project, tmp_path / "today.tsmodel")
    assert applied("today", tmp_path / "today.tsmodel") == demo_project.survey.plan
    shutil.unpack_archive(Path(__file__).parents[1] / "released" / "format-1.zip", tmp_path / "old")
    plan = applied("released", tmp_path / "old" / "runs" / "11" / "model.tsmodel")
    assert (plan.segmenter, plan.outline, plan.crown_spread) == ("watershed", "hull", 0.08)
