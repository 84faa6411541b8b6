"""Whole projects: areas, stands, doubtful crowns, gaps in images, and a colleague's files."""

import io
import json
import shutil
import socket
import sys
import zipfile
from contextlib import suppress

import laspy
import numpy as np
import pyogrio
import pytest
import shapely

from tests.formats.images.making import write_image
from tests.survey.scenes import SOUTH, TREES, WEST, Scene, only_ground
from treespecies_app.cli.main import main
from treespecies_app.core.errors import Question, Refusal
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.progress import Progress
from treespecies_app.inputs.changes import with_added
from treespecies_app.models import storage
from treespecies_app.project.area import add_to_area
from treespecies_app.project.crown_table import crown_table
from treespecies_app.project.project import Project

RULES = {"segmenter": "rules", "smoothing": 0.7}


def boxes(path, corners, **columns):
    shapes = shapely.box(*(np.array(corners) + [WEST, SOUTH] * 2).T)
    values = [np.array(column, object) for column in columns.values()]
    form = {"geometry_type": "Polygon", "crs": "EPSG:32632"}
    pyogrio.raw.write(path, shapely.to_wkb(shapes), values, list(columns), **form)
    return path


@pytest.fixture
def project(tmp_path):
    with Project.create(tmp_path / "project") as project:
        yield project


def run(project, settings=RULES, until="crowns", **inputs):
    project.configure(Inputs(**inputs), settings)
    project.update(until=until)


def test_an_area_limits_the_map_and_the_work(project, tmp_path):
    for east in (0, 900):
        Scene().trees().write(tmp_path / f"tiles/{east}.las", east=east)
    run(project, lidar=(tmp_path / "tiles",), area=boxes(tmp_path / "aoi.gpkg", [(0, 0, 30, 30)]))
    assert len(project.crowns) == 4
    assert len(project.survey.manifest.pieces) == 1
    add_to_area(
        project, np.array([(50, 0), (60, 0), (55, 14)]) + np.array([WEST, SOUTH]), Progress()
    )
    project.update(until="crowns")
    assert len(project.crowns) == 5
    with pytest.raises(Refusal, match="reaches into the survey"):
        run(project, lidar=project.inputs.lidar, area=boxes(tmp_path / "b.gpkg", [(0, 90, 9, 99)]))


def test_stands_label_the_crowns_whose_tops_they_hold(project, tmp_path):
    corners = [(-900, 0, 30, 30), (30, 0, 45, 30)]
    stands = boxes(tmp_path / "stands.gpkg", corners, species=["Spruce", "Beech"])
    assert with_added(Inputs(), [stands], project.settings.reading, Progress()).field_tables
    run(project, lidar=(Scene().trees().write(tmp_path / "a.las"),), field=stands)
    labels = project.labels
    assert sorted(labels.given) == ["Beech"] * 2 + ["Spruce"] * 4
    assert len(set(labels.plot)) == 2


def test_doubtful_crowns_are_named_and_dropped_at_once(tmp_path, capsys):
    scene = Scene().trees()
    hips = np.maximum(np.abs(scene.x - 30), np.abs(scene.y - 50))
    cloud = scene.add(hips < 2.5, 5 - 0.4 * hips, 1).write(tmp_path / "a.las", recode=only_ground)
    folder = str(tmp_path / "project")
    assert (
        main(
            [
                "run",
                "--lidar",
                str(cloud),
                "--out",
                folder,
                "--segmenter",
                "rules",
                "--smoothing",
                "0.7",
            ]
        )
        == 0
    )
    assert "1 of the crowns may be no trees: 1 smooth like a roof" in capsys.readouterr().err
    for words, count in ((["drop", "--doubtful"], len(TREES)), (["undo"], len(TREES) + 1)):
        assert main(["edit", folder, *words]) == 0
        with Project.open(folder) as project:
            assert len(project.crowns) == count and not project.survey.unfitted_edits


def test_a_mistyped_cloud_is_named(tmp_path, capsys):
    assert main(["run", "--lidar", str(tmp_path / "absent"), "--out", str(tmp_path / "p")]) == 2
    assert "absent: There is no such file" in capsys.readouterr().err


def test_exported_points_keep_their_kind_of_time(tmp_path, project):
    las = laspy.read(path := Scene().trees().write(tmp_path / "a.las"))
    las.header.global_encoding.gps_time_type = laspy.header.GpsTimeType.STANDARD
    las.write(path)
    run(project, lidar=(path,))
    project.close()
    assert main(["export", str(project.folder), "--points", str(tmp_path / "b.laz")]) == 0
    assert laspy.read(tmp_path / "b.laz").header.global_encoding.value & 1


def test_a_model_meets_more_bands_more_bits_and_a_gap(project, tmp_path):
    corners = [(x, y, x + 4, y + 4) for x in range(0, 40, 5) for y in range(0, 20, 5)]
    species = ["Fir"] * 16 + ["Oak"] * 16
    crowns = boxes(tmp_path / "crowns.gpkg", corners, species=species)
    values = np.random.default_rng(0).uniform(0.9, 1.1, (20, 40, 4)) * [60, 100, 50, 150]
    values[:, 20:] *= 1.4
    form = {"west": WEST, "north": SOUTH + 20, "crs": "EPSG:32632"}
    first = write_image(tmp_path / "rgb.tif", values[..., :3].astype("uint8"), **form)
    run(project, {"model": "wsvm-class"}, "model", images=(first,), crowns=crowns)
    project.run.save_model(model := tmp_path / "a.tsmodel")

    for number, gain in enumerate((257, 1.5)):
        second = (values[..., [2, 1, 0, 3]] * gain).astype("float32")
        second[:5, 35:] = -10000
        image = write_image(tmp_path / f"{number}.tif", second, **form)
        with Project.create(tmp_path / str(number)) as other:
            inputs = Inputs(images=(image,), crowns=boxes(tmp_path / f"{number}.gpkg", corners))
            other.configure(inputs, {"band_names": "blue,green,red,nir"})
            other.apply_model(model)
            predicted = crown_table(other, np.arange(32))["predicted"]
            assert predicted.tolist() == [*species[:-1], ""]
            assert any("get no prediction" in warning for warning in other.warnings)


def test_a_cluster_that_came_with_a_project_is_asked_about(project, tmp_path):
    project.configure(Inputs(lidar=(Scene().trees().write(tmp_path / "a.las"),)), RULES)
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        address = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        project.store.write({("setting", "scheduler"): address})
        project.close()
        with Project.open(project.folder) as theirs:
            with pytest.raises(Question, match=address):
                theirs.update()
            theirs.configure(settings={"scheduler": "none"})
            theirs.update()
            assert len(theirs.crowns) == len(TREES)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize("linked", ["survey", "survey/tiles", "survey/scratch"])
def test_cleaning_up_follows_no_link_and_spares_other_files(project, tmp_path, linked):
    theirs, names = tmp_path / "theirs", ("thesis.docx", f"{'a' * 20}.arrays")
    files = [theirs / below / name for below in ("", "tiles", "scratch") for name in names]
    for file in files:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text("mine")
    link = project.results / linked
    link.parent.mkdir(parents=True, exist_ok=True)
    with suppress(OSError):
        link.symlink_to(theirs, target_is_directory=True)
    if sys.platform == "win32" and not link.is_symlink():
        pytest.skip("Windows makes links only with a privilege, and Wine makes none")
    (project.results / "survey/index").mkdir()
    files.append(shutil.copy(files[0], project.results / "survey/index/notes.arrays"))
    run(project, lidar=(Scene().trees().write(tmp_path / "a.las"),))
    assert all(file.exists() for file in files)


def test_a_models_array_is_loaded_once_and_counted_each_time(tmp_path, monkeypatch):
    np.save(array := io.BytesIO(), np.zeros(1000))
    root = {"part": ["model", {"name": {"list": [{"array": "0.npy"}] * 50}}]}
    with zipfile.ZipFile(path := tmp_path / "a.tsmodel", "w") as archive:
        archive.writestr("0.npy", array.getvalue())
        archive.writestr("content.json", json.dumps({"format": 1, "root": root}))
    loads, read = [], np.lib.format.read_array
    monkeypatch.setattr(
        np.lib.format, "read_array", lambda *a, **k: loads.append(1) or read(*a, **k)
    )
    monkeypatch.setattr(storage, "_MOST_BYTES", 100_000)
    with pytest.raises(Refusal) as refusal:
        storage.load_model(path)
    assert len(loads) == 1 and "refers to more" in str(refusal.value.__cause__)
