import csv
import errno
import subprocess
import sys
from pathlib import Path

import laspy
import numpy as np
import pytest
import rasterio

from tests.formats.clouds import US_FOOT, cloud, load, saved
from treespecies_app.cache.atomic import replacing
from treespecies_app.core.errors import Refusal
from treespecies_app.core.grid import Grid, Raster
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats.crs import frame_of
from treespecies_app.formats.csv_file import write_csv
from treespecies_app.formats.geotiff import write_raster
from treespecies_app.formats.lidar_writer import write_points
from treespecies_app.formats.tables import read_table

FRAME = frame_of("EPSG:32633")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def write_set(folder, text, stale=()):
    with replacing(folder / "a.shp", stale) as temporary:
        for suffix in (".dbf", ".shp", ".shx"):
            temporary.with_suffix(suffix).write_text(text)


def test_a_set_of_files_is_replaced_together(tmp_path):
    write_set(tmp_path, "old")
    (tmp_path / "a.qix").write_text("index of the old")
    write_set(tmp_path, "new", [tmp_path / "a.qix"])
    assert contents(tmp_path) == dict.fromkeys(["a.dbf", "a.shp", "a.shx"], b"new")


@pytest.mark.parametrize("failing_move", range(6))
def test_a_file_held_by_another_program_loses_nothing(tmp_path, monkeypatch, failing_move):
    write_set(tmp_path, "old")
    before, move, moves = contents(tmp_path), Path.replace, []

    def held(source, target):
        moves.append((source, target))
        if moves.index((source, target)) == failing_move:  # also when it is tried again
            raise PermissionError(errno.EACCES, "The file is in use")
        return move(source, target)

    monkeypatch.setattr(Path, "replace", held)
    with pytest.raises(Refusal, match="another program"):
        write_set(tmp_path, "new")
    assert contents(tmp_path) == before


def test_a_folder_that_cannot_be_made_is_refused(tmp_path):
    (tmp_path / "file").write_text("")
    with pytest.raises(Refusal, match="cannot be written"):
        write_set(tmp_path / "file" / "export", "new")


WRITE_PAST_A_SIZE_LIMIT = """
import resource, sys
from pathlib import Path
import numpy as np, shapely
from tests.formats.test_vector import write
from tests.formats.test_writers import *
folder, noise = Path(sys.argv[1]), np.random.default_rng(0).random((300, 300), "f4")
_, points, _ = load(saved(cloud(30_000), folder / "source.las"))
(folder / "source.las").unlink()
grid, shapes = Grid(1, 0, 300, 300, 300), shapely.box(noise[:9].ravel(), 0, 2, 2)
resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))
for job in (
    lambda: write(folder / "a.shp", shapes),
    lambda: write(folder / "a.gpkg", shapes),
    lambda: write_raster(folder / "a.tif", FRAME, grid, [Raster(grid, noise)]),
    lambda: write_csv(folder / "a.csv", {"a": noise.ravel()}),
    lambda: write_points(folder / "a.laz", FRAME, [(points, {})]),
):
    try:
        job()
    except Refusal:
        print("refused")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_running_out_of_room_loses_nothing(tmp_path):
    for suffix in ("shp", "gpkg", "tif", "csv", "laz"):
        (tmp_path / f"a.{suffix}").write_text("earlier")
    before, root = contents(tmp_path), Path(__file__).parents[2]
    command = [sys.executable, "-c", WRITE_PAST_A_SIZE_LIMIT, tmp_path]
    result = subprocess.run(command, capture_output=True, text=True, cwd=root)
    assert result.stdout.split() == ["refused"] * 5, result.stderr
    assert contents(tmp_path) == before


def test_a_disk_that_fills_with_a_raster_beside_its_draft_is_noticed(tmp_path, monkeypatch):
    def check(path):
        if len(list(path.parent.glob("*.tif"))) > 1:
            raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr("treespecies_app.formats.geotiff._check_whole", check)
    grid = Grid(1, 0, 9, 9, 9)
    with pytest.raises(Refusal, match="disk is full"):
        write_raster(tmp_path / "a.tif", FRAME, grid, [Raster(grid, np.ones((9, 9), "f4"))])
    assert not contents(tmp_path)


def test_csv_has_no_formulas_and_reads_back(tmp_path):
    names = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", "'=quoted", 'Épicéa, "rouge"', "-5", "a'; --"]
    values = np.array([0.1, np.nan, *range(6)], np.float32)
    write_csv(tmp_path / "a.csv", {"species": np.array(names, object), "=value": values})
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert rows[:3] == [["species", "'=value"], ["'=1+1", "0.1"], ["'+SUM(A1)", ""]]
    assert [row[0][0] for row in rows[1:]] == list("'''''É-a")
    assert read_table(tmp_path / "a.csv", ReadingSettings()).text("species").tolist() == names


def test_raster_parts_come_in_any_order(tmp_path):
    grid, values = (
        Grid(0.5, 1000, 4000, 1100, 1200),
        np.arange(360_000, dtype="f4").reshape(600, -1),
    )
    parts = [
        Raster(Grid(0.5, west, north, 600, 600), values)
        for west, north in ((1700, 3400), (990, 4000))
    ]
    write_raster(tmp_path / "a.tif", FRAME, grid, parts)
    expected = np.full(grid.shape, np.nan, "f4")
    expected[600:, 700:], expected[:600, :590] = values[:500, :500], values[:, 10:]
    with rasterio.open(tmp_path / "a.tif") as image:
        np.testing.assert_array_equal(image.read(1), expected)
        assert image.bounds == grid.bounds and image.crs.to_epsg() == 32633
        assert image.overviews(1) == [4]


def test_far_apart_plots_make_a_small_raster(tmp_path):
    far = Grid(0.5, 199_990, 10, 10, 10)
    grid, part = Grid(0.5, 0, 200_000, 200_000, 200_000), Raster(far, np.full((10, 10), 7, "f4"))
    write_raster(tmp_path / "a.tif", FRAME, grid, [part], filled=100)
    assert (tmp_path / "a.tif").stat().st_size < 4_000_000
    with rasterio.open(tmp_path / "a.tif") as image:
        assert next(image.sample([(99_997, 2)])) == 7


@pytest.mark.parametrize(
    ("frame", "epsg", "place"),
    [
        (frame_of("EPSG:2903"), 2903, (500_002 / US_FOOT, 2 / US_FOOT)),
        (frame_of("EPSG:4326", (15, 1)), 4326, (15.00002, 0.00002)),
    ],
)
def test_rasters_are_in_the_crs_of_the_data(tmp_path, frame, epsg, place):
    grid = Grid(1, 500_000, 10, 10, 10)
    write_raster(tmp_path / "a.tif", frame, grid, [Raster(grid, np.full((10, 10), 25, "f4"))])
    with rasterio.open(tmp_path / "a.tif") as image:
        assert image.crs.to_epsg() == epsg and next(image.sample([place])) == 25
    assert list(contents(tmp_path)) == ["a.tif"]


@pytest.mark.parametrize("frame", [FRAME, frame_of("EPSG:4326", (15, 1))])
def test_overviews_show_what_the_raster_holds(tmp_path, frame):
    path, grid = tmp_path / "Forêt & лес" / "a.tif", Grid(1, 500_000, 1200, 1200, 1200)
    slope = np.add.outer(np.arange(1200), 2 * np.arange(1200)).astype("f4")
    write_raster(path, frame, grid, [Raster(grid, slope)])
    with rasterio.open(path, overview_level=0) as overview, rasterio.open(path) as image:
        places = [image.xy(row, column) for row in (100, 900) for column in (200, 1000)]
        assert overview.width == image.width // 4 and overview.compression.name == "deflate"
        np.testing.assert_allclose(
            list(overview.sample(places)), list(image.sample(places)), atol=12
        )
    assert list(contents(path.parent)) == ["a.tif"]


def test_a_map_of_classes_has_colours_and_names(tmp_path):
    grid, palette = Grid(1, 0, 1, 1, 3), {"<b>Fir": "#ff0000", "Ash": "#0000ff"}
    write_raster(
        tmp_path / "a.tif", FRAME, grid, [Raster(grid, np.array([[2, np.nan, 1]]))], palette
    )
    with rasterio.open(tmp_path / "a.tif") as image:
        assert image.read(1).tolist() == [[2, 0, 1]] and image.colormap(1)[2] == (0, 0, 255, 255)
        assert image.tags(1)["CLASS_1"] == "<b>Fir"


def test_points_keep_their_crs_with_heights_in_metres(tmp_path):
    las = cloud(crs="EPSG:2903+6360", point_format=7, corner=(1_639_600, 1_454_500))
    las.red = np.full(300, 51_400)
    survey, points, _ = load(saved(las, tmp_path / "feet.las"))
    part = points, {"crown_id": np.arange(300, dtype="i4")}
    write_points(tmp_path / "out.laz", survey.frame, [part, part])
    written = laspy.read(tmp_path / "out.laz")
    np.testing.assert_allclose(written.xyz[300:], las.xyz * [1, 1, US_FOOT], atol=0.001, rtol=0)
    assert written.crown_id[299] == 299 and written.red[0] == 51_400
    again, _, warnings = load(tmp_path / "out.laz")
    assert (again.frame, again.files[0].z_unit_m, warnings) == (survey.frame, 1, "")


@pytest.mark.parametrize(("name", "marked"), [("Épicéa", True), ("Spruce", False)])
def test_csv_with_accents_has_the_mark_that_excel_needs(tmp_path, name, marked):
    write_csv(tmp_path / "a.csv", {"species": np.array([name], object)})
    assert (tmp_path / "a.csv").read_bytes().startswith(b"\xef\xbb\xbf") == marked
