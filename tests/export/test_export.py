import csv

import laspy
import numpy as np
import pytest
import rasterio

from treespecies_app.core.errors import Cancelled, Refusal
from treespecies_app.core.progress import Progress
from treespecies_app.export import files as export
from treespecies_app.formats import csv_file
from treespecies_app.project.crown_table import crown_table
from treespecies_app.workflow.steps import steps

ROWS = np.array([4, 9])


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_features_of_the_selection(demo_project, tmp_path):
    export.export_features(demo_project, tmp_path / "features.csv", Progress(), ROWS)
    rows = read_csv(tmp_path / "features.csv")
    assert [row["crown_id"] for row in rows] == ["5", "10"]
    expected = demo_project.feature("zq95")[ROWS]
    np.testing.assert_allclose([float(row["zq95"]) for row in rows], expected, rtol=1e-5)


def test_features_are_written_in_parts_and_can_be_cancelled(demo_project, tmp_path, monkeypatch):
    path = tmp_path / "out" / "features.csv"
    export.export_features(demo_project, path, Progress())
    whole = path.read_bytes()
    monkeypatch.setattr(csv_file, "_CHUNK_CELLS", 2000)
    export.export_features(demo_project, path, Progress())
    assert path.read_bytes() == whole
    progress = Progress(lambda stage, done, total: done > total / 2 and progress.cancel())
    with pytest.raises(Cancelled):
        export.export_features(demo_project, path, progress, np.arange(60))
    assert [file.read_bytes() for file in path.parent.iterdir()] == [whole]


def test_points_carry_their_crown_and_species(demo_project, tmp_path):
    export.export_points(demo_project, tmp_path / "trees.laz", Progress(), ROWS)
    cloud = laspy.read(tmp_path / "trees.laz")
    names = {int(row["number"]): row["species"] for row in read_csv(tmp_path / "trees_species.csv")}
    found = {(crown, names[n]) for crown, n in zip(cloud.crown_id, cloud.species, strict=True)}
    table = crown_table(demo_project, ROWS)
    assert found == set(zip(table["crown_id"], table["species"], strict=True))


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_the_picture_shows_a_crown_in_its_species_colour(demo_project, tmp_path):
    demo_project.edit.label([4], "Rowan")
    demo_project.edit.set_colour("Rowan", "#ff0000")
    export.export_picture(demo_project, tmp_path / "map.png", Progress(), np.array([4]))
    with rasterio.open(tmp_path / "map.png") as picture:
        red, green, blue = picture.read()[:, picture.height // 2, picture.width // 2]
    assert red > 100
    assert green == blue == 0


def test_an_export_never_replaces_an_input(demo_project):
    before = demo_project.inputs.field.read_bytes()
    with pytest.raises(Refusal, match="reads its data"):
        export.export_features(demo_project, demo_project.inputs.field, Progress())
    assert demo_project.inputs.field.read_bytes() == before


def test_the_map_step_is_out_of_date_after_a_new_label(demo_project):
    folder = export.export_all(demo_project, Progress())
    assert steps(demo_project)[-1].state == "done"
    unmatched = [row for row in read_csv(folder / "field_trees.csv") if not row["crown_id"]]
    assert len(unmatched) == len(demo_project.field) - len(demo_project.labels)
    demo_project.edit.label([0], "Rowan")
    assert steps(demo_project)[-1].state == "stale"
