import csv

import numpy as np
import pytest
import rasterio
import shapely

from treespecies_app.cli.main import main
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.progress import Progress
from treespecies_app.export.pixel_map import export_pixel_map
from treespecies_app.models.pixel import fusion_training, selection
from treespecies_app.project.project import Project


def shrink_forests(monkeypatch):
    monkeypatch.setattr(fusion_training, "TREES", 20)
    monkeypatch.setattr(fusion_training, "_SAMPLE", 300)
    for name in ("_TREES", "_RANKING_TREES", "_CANDIDATES"):
        monkeypatch.setattr(selection, name, 2)


@pytest.fixture
def small_forests(monkeypatch):
    shrink_forests(monkeypatch)


def run(*arguments):
    return main([str(argument) for argument in arguments])


def read_csv(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_fusion_gives_accuracy_per_pixel_and_tree_and_a_pixel_map(demo_copy, small_forests):
    assert run("run", "--out", demo_copy, "--model", "fusion", "--folds", 2) == 0
    with Project.open(demo_copy) as project:
        evaluation, crowns, shown = project.run.evaluation, project.crowns, project.run
        assert len(evaluation.details["fusion_sets"]) == 12
        assert evaluation.pixel_accuracy.confusion.sum() > 10 * evaluation.accuracy.confusion.sum()
        assert evaluation.accuracy.kappa.value > 0.1
        with rasterio.open(demo_copy / "export" / "species_pixels.tif") as image:
            assert image.crs.to_epsg() == 32633
            classes = image.read(1)
            at_tops = np.ravel(list(image.sample(zip(crowns.x, crowns.y, strict=True))))
        assert 0.2 < (classes > 0).mean() < 0.8
        assert (at_tops == shown.predicted + 1)[at_tops > 0].mean() > 0.7
        project.edit.rename_species(shown.classes[0], "Rowan")
        export_pixel_map(project, demo_copy / "renamed.tif", Progress())
    with rasterio.open(demo_copy / "renamed.tif") as image:
        assert image.tags(1)["CLASS_1"] == "Rowan"


def test_no_pixel_belongs_to_two_overlapping_crowns(demo_project, tmp_path):
    inputs = Inputs(images=demo_project.inputs.images, field=demo_project.inputs.field)
    with Project.create(tmp_path / "plain") as project:
        project.configure(inputs)
        project.update(until="crowns")
        crowns = project.crowns
        halves = np.arange(len(crowns))[::2], np.arange(len(crowns))[1::2]
        owned, shared = [], 0
        for rows in halves:
            pixels = project.imagery.pixels(rows)["multi"].fused.load(Progress())
            assert "lidar" not in pixels.extras
            places = pixels.extras["x"] + 1j * pixels.extras["y"]
            owned += places[pixels.extras["owned"]].tolist()
            shared += (~pixels.extras["owned"]).sum()
    assert shared > 20 and len(set(owned)) == len(owned)
    area = shapely.union_all(crowns.outlines.shapes()).area
    assert len(owned) * pixels.cell**2 == pytest.approx(area, rel=0.05)


def test_lidar_features_of_a_pixel_do_not_depend_on_the_crowns_read_with_it(demo_project):
    def lidar(rows):
        pixels = demo_project.imagery.pixels(np.array(rows))["multi"]
        return pixels.take(np.array([0])).fused.load(Progress()).extras["lidar"]

    alone = lidar([60])
    assert alone.shape[1] == 24 and np.isfinite(alone).all()
    np.testing.assert_allclose(lidar([60, 0, 100]), alone, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("model", ["fusion", "bayes-pixel"])
def test_pixel_classifiers_without_an_image_are_refused(tmp_path, capsys, model):
    table = tmp_path / "trees.csv"
    table.write_text("species,h\n" + "".join(f"{'AB'[i % 2]},{i}\n" for i in range(20)))
    assert run("table", table, "--out", tmp_path / "out", "--model", model) == 2
    assert "learns from image pixels" in capsys.readouterr().err


def test_a_pixel_map_of_another_classifier_is_refused(demo_folder, tmp_path, capsys):
    assert run("pixel-map", demo_folder, "--out", tmp_path / "map.tif") == 2
    assert "--model fusion" in capsys.readouterr().err


def test_the_learning_curve_rises(demo_folder, tmp_path):
    options = "--trees", 6, "--repeats", 4, "--envelope", 20, "--out", tmp_path / "curve.csv"
    assert run("learning-curve", demo_folder, *options) == 0
    rows = read_csv(tmp_path / "curve.csv")
    assert [row["trees_per_species"] for row in rows] == list("123456") and len(rows[0]) == 9
    assert float(rows[-1]["bayes-pixel_mean"]) > float(rows[0]["bayes-pixel_mean"])


def test_the_trimmed_mean_follows_the_papers_steps(demo_folder, tmp_path):
    assert run("trimmed-mean", demo_folder, "--repeats", 2, "--out", tmp_path / "splits.csv") == 0
    rows = read_csv(tmp_path / "splits.csv")
    assert [row["features"] for row in rows][1:3] == [
        "Bands and texture",
        "Bands, texture and shape",
    ]
    assert all(0.2 < float(row["trimmed_mean"]) <= float(row["best"]) for row in rows)


def test_spectra_of_species_and_of_crowns(demo_folder, tmp_path):
    path = tmp_path / "spectra.csv"
    assert run("spectra", demo_folder, "--out", path) == 0
    beech = [float(row["mean"]) for row in read_csv(path) if row["name"] == "Beech"]
    assert len(beech) == 8 and beech[-1] > 3 * beech[0]
    assert run("spectra", demo_folder, "--out", path, "--ids", 7, "--normalised") == 0
    assert {row["name"] for row in read_csv(path)} == {"Crown 7"}
    assert np.mean([float(row["mean"]) for row in read_csv(path)]) == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize("command", ["pixel-map", "spectra", "compare"])
def test_no_command_writes_over_an_input(demo_copy, capsys, command):
    with Project.open(demo_copy) as project:
        image = project.inputs.images[0]
    before = image.read_bytes()
    assert run(command, demo_copy, "--out", image) == 2
    assert "reads its data from here" in capsys.readouterr().err
    assert image.read_bytes() == before
