import json
import shutil
import subprocess
import sys

import numpy as np
import pyogrio
import pytest
import shapely

from treespecies_app.cli.main import COMMANDS, main
from treespecies_app.project.project import Project


def run(*arguments):
    return main([str(argument) for argument in arguments])


def read_layer(path):
    meta, _, shapes, columns = pyogrio.raw.read(path)
    return dict(zip(meta["fields"], columns, strict=True), shape=shapely.from_wkb(shapes))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_chablais_becomes_a_species_shapefile(data, tmp_path):
    site, export = data / "chablais", tmp_path / "forêt 1" / "export"
    status = run(
        "run", "--lidar", site / "lidar", "--field", site / "field.csv", "--out", export.parent
    )
    assert status == 0
    names = {f"crowns.{ending}" for ending in ("shp", "prj", "cpg", "qml", "gpkg")}
    assert names | {"chm.tif", "dtm.tif", "report.html"} <= {path.name for path in export.iterdir()}
    crowns = read_layer(export / "crowns.shp")
    assert pyogrio.read_info(export / "crowns.shp")["crs"] == "EPSG:2154"
    assert shapely.is_valid(crowns["shape"]).all()
    assert shapely.intersects_xy(crowns["shape"], crowns["x"], crowns["y"]).all()
    assert {"PIAB", "FASY", "ABAL"} <= set(crowns["species"])
    assert all(crowns["predicted"])
    assert ((crowns["confidence"] > 0) & (crowns["confidence"] <= 1)).all()
    report = json.loads((export / "report.json").read_text("utf-8"))
    assert 0.4 < report["overall_accuracy"] <= 1
    assert any("intensity" in warning.lower() for warning in report["warnings"])
    if shutil.which("ogrinfo"):
        command = ["ogrinfo", "-so", "-al", export / "crowns.shp"]
        assert 'ID["EPSG",2154]' in subprocess.check_output(command, text=True)


def test_the_same_command_again_computes_nothing_and_warns_alike(simulated, tmp_path, capsys):
    def said(*options):
        assert run("run", "--out", tmp_path, *options) == 0
        return capsys.readouterr().err.splitlines()

    def extra_sets():
        with Project.open(tmp_path) as project:
            return project.settings.features.extra_features

    options = "--lidar", simulated.lidar, "--field", simulated.field, "--extra-features", "shape"
    first, second = (said(*options, "--class-weights", "Palm=2") for _ in range(2))
    assert {"Joining the tiles", "Training and validating"} <= set(first) - set(second)
    assert any("weight of Palm" in line for line in first)
    assert {line for line in first if line.startswith("Warning")} <= set(second)
    assert extra_sets() == "shape,structure,voxel"
    said("--extra-features", "voxel")
    assert extra_sets() == "voxel"


@pytest.mark.parametrize(
    ("flag", "name", "content"),
    [
        ("--lidar", "missing.laz", None),
        ("--lidar", "empty.laz", b""),
        ("--lidar", "garbage.laz", b"LASF" + bytes(range(256)) * 4),
        ("--field", "missing.csv", None),
        ("--field", "empty.csv", b""),
        ("--field", "elsewhere.csv", b"x,y,species\n400000,5000000,Fir\n400001,5000001,Fir\n"),
        ("--image", "garbage.tif", b"no image"),
        ("--crowns", "garbage.gpkg", b"no crowns"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(demo_copy, tmp_path, capsys, flag, name, content):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    assert run("status", demo_copy) == 0
    run("edit", demo_copy, "undo")
    capsys.readouterr()
    before = contents(demo_copy)
    assert run("run", "--out", demo_copy, flag, tmp_path / name) == 2
    messages = [line for line in capsys.readouterr().err.splitlines() if "treespecies:" in line]
    assert len(messages) == 1
    assert name in messages[0]
    assert contents(demo_copy) == before


def test_a_refused_new_project_is_not_left_behind(tmp_path):
    assert run("run", "--lidar", tmp_path / "missing.laz", "--out", tmp_path / "new") == 2
    assert run("run", "--out", tmp_path / "new") == 2
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("option", [("--model", "oracle"), ("--tile-size", "nan"), ("--seed", "x")])
def test_a_bad_setting_is_refused(demo_copy, capsys, option):
    assert run("run", "--out", demo_copy, *option) == 2
    assert option[1] in capsys.readouterr().err


def test_without_labels_it_stops_after_crowns_and_features(demo_copy):
    lidar = next(demo_copy.rglob("*.laz"))
    assert run("run", "--lidar", lidar, "--out", demo_copy / "new") == 0
    crowns = read_layer(demo_copy / "new" / "export" / "crowns.gpkg")
    assert crowns["crown_id"].tolist() == list(range(1, len(crowns["x"]) + 1))
    assert len(crowns["x"]) > 50
    assert not any(crowns["predicted"])


def test_given_crowns_keep_their_labels_and_attributes(demo_project, tmp_path):
    labels, path = demo_project.labels, tmp_path / "mine.gpkg"
    outlines, species = (
        demo_project.crowns.outlines.take(labels.rows[::-1]),
        labels.given[::-1].copy(),
    )
    species[:5] = None
    columns = [species, np.arange(len(species)), np.full(len(species), 7.0)]
    form = {"geometry_type": "Polygon", "crs": "EPSG:32633"}
    pyogrio.raw.write(path, outlines.records(), columns, ["species", "tree", "height"], **form)
    inputs = "--lidar", *demo_project.inputs.lidar, "--crowns", path
    assert run("run", *inputs, "--model", "wsvm-class", "--out", tmp_path / "given") == 0
    crowns = read_layer(tmp_path / "given" / "export" / "crowns.gpkg")
    assert [name or None for name in crowns["label"]] == species[crowns["tree"]].tolist()
    assert all(crowns["predicted"])
    assert (crowns["in_height"] == 7).all()


def test_edits_and_exports_from_the_command_line(demo_copy, tmp_path, capsys):
    def exported(*selection):
        assert run("export", demo_copy, "--map", tmp_path / "map.shp", *selection) == 0
        return read_layer(tmp_path / "map.shp")

    before = exported()
    top = before["x"][40], before["y"][40]
    assert run("edit", demo_copy, "label", "Rowan", "--ids", 3, "--at", *top) == 0
    assert exported("--ids", 3, 41)["species"].tolist() == ["Rowan", "Rowan"]
    assert run("edit", demo_copy, "remove-top", *top) == 0
    assert len(exported()["x"]) == len(before["x"]) - 1
    assert run("edit", demo_copy, "undo") == 0
    assert exported()["x"].tolist() == before["x"].tolist()
    assert run("edit", demo_copy, "label", "Rowan", "--ids", 99999) == 2
    assert run("status", demo_copy) == 0
    assert "Rowan" in capsys.readouterr().out


def test_a_crown_edit_that_fits_nothing_is_refused_and_not_kept(demo_copy, capsys):
    assert run("edit", demo_copy, "remove-top", 1, 1) == 2
    assert run("edit", demo_copy, "redo") == run("status", demo_copy) == 0
    printed = capsys.readouterr().out
    assert "Redoing: nothing" in printed
    assert "out of date" not in printed


def test_exports_spare_the_project_file_and_refuse_an_empty_box(demo_copy, tmp_path):
    assert run("export", demo_copy, "--save-model", demo_copy / "project.treespecies") == 2
    assert run("export", demo_copy, "--map", tmp_path / "none.shp", "--box", 0, 0, 1, 1) == 2
    assert run("status", demo_copy) == 0


def test_a_saved_model_classifies_another_project(demo_project, tmp_path):
    model, inputs = tmp_path / "forest.tsmodel", demo_project.inputs
    assert (
        run("export", demo_project.folder, "--save-model", model, "--map", tmp_path / "a.gpkg") == 0
    )
    data = "--lidar", *inputs.lidar, "--image", *inputs.images
    assert run("run", *data, "--saved-model", model, "--out", tmp_path / "other") == 0
    applied = read_layer(tmp_path / "other" / "export" / "crowns.gpkg")
    assert applied["predicted"].tolist() == read_layer(tmp_path / "a.gpkg")["predicted"].tolist()


def test_the_program_leaves_a_run_with_all_said_and_stored(demo_copy):
    command = [sys.executable, "-m", "treespecies_app", "run", "--out", demo_copy]
    done = subprocess.run([*command, "--model", "knn"], capture_output=True, text=True)
    assert done.returncode == 0 and done.stdout.startswith("Exported to"), done.stderr
    with Project.open(demo_copy) as project:
        assert project.run.settings.model == "knn"
    assert subprocess.run([*command, "--reset", "nothing"], capture_output=True).returncode == 2


def test_help_loads_no_heavy_library():
    script = f"""
import sys
sys.modules.pop("PySide6", None)  # a sitecustomize for Wine loads it
from treespecies_app.cli.main import main
for command in [[], *([name] for name in {list(COMMANDS)})]:
    try:
        main([*command, "--help"])
    except SystemExit as stop:
        assert stop.code == 0
heavy = {{"numpy", "numba", "sklearn", "PySide6", "rasterio", "laspy"}} & sys.modules.keys()
assert not heavy, heavy
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "--lidar" in result.stdout
