import json

import pytest

from tests.formats.clouds import cloud, saved
from treespecies_app.cli.main import main
from treespecies_app.core.errors import Refusal
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.inputs.changes import relocated, with_added
from treespecies_app.inputs.kinds import kind_of

CLEAN = "x,y,species,height\n500010.5,5200040,Hêtre,20.5\n500020,5200050.25,Fir,\n"


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("bcts", "lidar"),
        ("chablais", "lidar"),
        ("formats/waveform/geolas_example2.pls", "lidar"),
        ("mlbs/hsi", "image"),
        ("formats/raster/envi", "image"),
        ("teak/stems.csv", "field"),
        ("mlbs/crowns.geojson", "crowns"),
        ("mlbs/wavelengths.csv", "wavelengths"),
        ("sappho/trees.csv", "table"),
        ("README.md", None),
    ],
)
def test_kinds_of_real_files(data, name, kind):
    assert kind_of(data / name) == kind


def added(*paths):
    return with_added(Inputs(), paths, ReadingSettings(), Progress())


def test_files_take_their_roles(data, tmp_path):
    (tmp_path / "flight.txt").write_text("time x y z\n1.0 5 6 900\n1.5 9 6 900\n")
    tiles, waveform = sorted((data / "lysva/rgb").iterdir()), data / "formats/waveform"
    paths = [waveform / "fwf.laz", waveform / "fwf.wdz", tmp_path / "flight.txt", *tiles]
    addition = added(*paths, data / "lysva/field.csv")
    assert addition.inputs == Inputs((paths[0],), (data / "lysva/rgb",), trajectory=paths[2])
    assert addition.field_tables == (data / "lysva/field.csv",)
    with pytest.raises(Refusal, match="one file of trajectory"):
        added(paths[2], paths[2])


def test_a_survey_s_folder_is_taken_apart(data):
    site = data / "mlbs"
    assert added(site).inputs == Inputs(
        lidar=(site / "lidar",),
        images=(site / "hsi", site / "rgb"),
        wavelengths=site / "wavelengths.csv",
        crowns=site / "crowns.geojson",
    )
    with_elevation_models = added(data / "chablais")
    assert with_elevation_models.inputs == Inputs((data / "chablais/lidar",))
    assert with_elevation_models.field_tables == (data / "chablais/field.csv",)
    assert added(data / "teak").field_tables == (data / "teak/stems.csv",)


def test_a_folder_of_tiles_stays_whole_beside_its_papers(data, tmp_path):
    for name in ("a.laz", "b.laz"):
        (tmp_path / name).write_bytes((data / "teak/lidar/TEAK_049.laz").read_bytes())
    (tmp_path / "tiles.geojson").write_bytes((data / "mlbs/crowns.geojson").read_bytes())
    (tmp_path / "readme.txt").write_text("Flown in June.\nTwo tiles.\n")
    (tmp_path / "trees.csv").write_text(CLEAN, "utf-8")
    addition = added(tmp_path)
    assert addition.inputs == Inputs((tmp_path,))
    assert addition.field_tables == (tmp_path / "trees.csv",)


def test_files_that_moved_together_are_found_together(tmp_path):
    old, new = tmp_path / "old", tmp_path / "disk" / "new"
    (new / "lidar").mkdir(parents=True)
    for name in ("lidar/a.laz", "trees.csv"):
        (new / name).touch()
    inputs = Inputs((old / "lidar/a.laz",), field=old / "trees.csv", crowns=old / "gone.shp")
    assert relocated(inputs, inputs.lidar[0], new / "lidar/a.laz") == Inputs(
        (new / "lidar/a.laz",), field=new / "trees.csv", crowns=old / "gone.shp"
    )


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        ("Plot 7\r\n\r\n" + CLEAN.replace(",", ";").replace(".", ",")).encode("cp1252"),
        CLEAN.replace(",", "\t").replace("Fir\t", "Fir\tn/a").encode("utf-16"),
    ],
)
def test_info_gives_one_answer_for_any_form_of_a_table(tmp_path, capsys, content):
    (tmp_path / "trees.csv").write_bytes(content)
    assert main(["info", str(tmp_path / "trees.csv"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == {
        "kind": "field",
        "warnings": [],
        "trees": 2,
        "species": {"Hêtre": 1, "Fir": 1},
        "bounds": [500010.5, 5200040, 500020, 5200050.25],
        "mean_height": 20.5,
    }


def test_info_names_the_flag_that_settles_a_question(tmp_path, capsys):
    path = tmp_path / "trees.csv"
    path.write_text(CLEAN.replace("20.5", "205"), encoding="utf-8")
    assert main(["info", str(path)]) == 2
    assert "--height-unit" in capsys.readouterr().err
    assert main(["info", str(path), "--height-unit", "dm"]) == 0
    assert "“height” in dm" in capsys.readouterr().out


def test_info_counts_the_points_of_a_damaged_chunk(tmp_path, capsys):
    path = saved(cloud(120_000), tmp_path / "a.laz")
    data = bytearray(path.read_bytes())
    start = data.index((50_000).to_bytes(4, "little"), len(data) // 3) + 4
    data[start : start + 4] = b"\xff" * 4  # the size of the second chunk's first layer
    path.write_bytes(data)
    assert main(["info", str(path), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["points"] == 70_000 and "50,000 points cannot" in facts["warnings"][0]
    assert "a.laz" not in json.dumps(facts)


def test_a_simulated_survey_s_folder_is_taken_apart(demo_project):
    inputs = demo_project.inputs
    paths = (*inputs.lidar, *inputs.images, inputs.field)
    assert [kind_of(path) for path in paths] == ["lidar", "image", "field"]
    addition = added(inputs.field.parent)
    assert addition.inputs == Inputs((inputs.field.parent,), inputs.images)
    assert addition.field_tables == (inputs.field,)
