"""Projects whose crowns come from height rasters, a photograph, or the cloud's own tree ids."""

import laspy
import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from scipy import ndimage

from treespecies_app.cli.main import main
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import MapFrame
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.pixels import PixelGrid
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.export.report import export_report
from treespecies_app.inputs.changes import with_added
from treespecies_app.project.project import Project
from treespecies_app.survey.photo import find_photo

WEST, NORTH, SIDE = 500_000.0, 5_200_090.0, 90
TOPS = [(15.25 + 30 * i, 15.25 + 30 * j, 14.0 + i + 3 * j) for i in range(3) for j in range(3)]


def domes(cell):
    """Nine open-grown trees of 6 m radius."""
    down, right = (np.indices((round(SIDE / cell),) * 2) + 0.5) * cell
    chm = np.zeros(down.shape)
    for x, y, height in TOPS:
        away = np.hypot(right - x, down - y) / 6
        chm = np.where(away < 1, height - 6 + 6 * np.sqrt(1 - np.minimum(away, 1) ** 2), chm)
    return chm


def write_tif(path, values, cell, crs="EPSG:32632", west=WEST, north=NORTH):
    values = np.asarray(values, np.float32).reshape(-1, *values.shape[-2:])
    transform = rasterio.Affine(cell, 0, west, 0, -cell, north)
    shape = dict(zip(("count", "height", "width"), values.shape, strict=True))
    path.parent.mkdir(exist_ok=True)
    with rasterio.open(
        path, "w", "GTiff", crs=crs, transform=transform, dtype="float32", **shape
    ) as file:
        file.write(values)
    return path


def made(folder, settings=None, **inputs):
    project = Project.create(folder)
    project.configure(Inputs(**inputs), settings)
    project.update(until="crowns")
    return project


def assert_the_domes(project, tolerance=0.3):
    crowns = project.crowns
    assert sorted(crowns.height) == pytest.approx(sorted(h for *_, h in TOPS), abs=tolerance)
    assert crowns.area == pytest.approx(np.pi * 36, rel=0.2)


@pytest.mark.parametrize("cell", [0.1, 0.5, 1.0])
@pytest.mark.parametrize("segmenter", ["auto", "watershed"])
def test_broad_trees_are_whole_in_a_chm(tmp_path, cell, segmenter):
    chm = write_tif(tmp_path / "chm.tif", domes(cell), cell)
    with made(tmp_path / "project", {"segmenter": segmenter}, chm=(chm,)) as project:
        assert_the_domes(project)
        assert {"zq50", "taper"} <= set(project.feature_names)
        assert not {"imean", "return_density", "elevation"} & set(project.feature_names)
        view = project.survey.points(project.survey.bounds, 10**6, Progress())
        assert view.height.max() == pytest.approx(22, abs=0.3)
        assert set(view.crown) == set(range(-1, 9))


def test_a_surface_less_its_terrain_in_tiles_and_in_feet(tmp_path):
    feet, terrain = 1200 / 3937, 700 + np.tile(np.arange(180) * 0.1, (180, 1))
    place = {"crs": "EPSG:2263", "north": 200_000}
    for name, values in (("dsm", domes(0.5) + terrain), ("dtm", terrain)):
        for half in (0, 1):
            part, west = values[:, 90 * half : 90 * half + 90] / feet, 1e6 + 45 * half / feet
            write_tif(tmp_path / name / f"{half}.tif", part, 0.5 / feet, west=west, **place)
    with made(tmp_path / "project", dsm=(tmp_path / "dsm",), dtm=(tmp_path / "dtm",)) as project:
        assert_the_domes(project)
        assert project.feature("slope") == pytest.approx(np.degrees(np.arctan(0.2)), abs=0.5)


def test_raster_crowns_do_not_depend_on_tiles_and_are_marked_at_the_edge(tmp_path):
    chm = write_tif(tmp_path / "chm.tif", domes(0.5)[:, 26:], 0.5)
    with (
        made(tmp_path / "one", {"tile_size": 500}, chm=(chm,)) as one,
        made(tmp_path / "many", {"tile_size": 30}, chm=(chm,)) as many,
    ):
        assert one.crowns.outlines.records().tolist() == many.crowns.outlines.records().tolist()
        assert (one.survey.attributes["edge"] == (one.crowns.x < WEST + 10)).all()
        assert one.survey.attributes["edge"].sum() == 3
        assert (one.survey.attributes["score"] > 0.2).all()


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"chm": 800}, "surface model"),
        ({"dsm": 800}, "terrain model"),
        ({"dsm": 0, "dtm": 800}, "not swapped"),
    ],
)
def test_heights_that_cannot_be_right_are_refused(tmp_path, inputs, words):
    paths = {k: (write_tif(tmp_path / f"{k}.tif", domes(1) + z, 1),) for k, z in inputs.items()}
    with Project.create(tmp_path / "project") as project, pytest.raises(Refusal, match=words):
        project.configure(Inputs(**paths))


def test_dropped_rasters_take_their_roles(tmp_path):
    def added(*paths):
        return with_added(Inputs(), paths, Settings().reading, Progress()).inputs

    dsm, dtm = (write_tif(tmp_path / "s" / n, domes(1) + 800, 1) for n in ("a_DSM.tif", "dem.tif"))
    assert added(tmp_path / "s") == added(dsm, dtm) == Inputs(dsm=(dsm,), dtm=(dtm,))
    unnamed = write_tif(tmp_path / "plot7.tif", domes(1), 1)
    band = write_tif(tmp_path / "nir.tif", domes(1) / 30, 1)
    assert added(unnamed, band) == Inputs(chm=(unnamed,), images=(band,))


def test_every_edit_works_on_the_networks_crowns_and_leaves_the_others(tmp_path):
    chm = write_tif(tmp_path / "chm.tif", domes(0.5), 0.5)
    with made(tmp_path / "project", chm=(chm,)) as project:
        before = project.crowns
        x, y = before.x[4], before.y[4]
        for kind, places, count in (
            ("add_top", [(x + 4, y)], 10),
            ("move_top", [(x + 4, y), (x, y + 4)], 10),
            ("remove_top", [(x, y + 4)], 9),
            ("split", [(x + 1, y - 9), (x + 1, y + 9)], 10),
            ("merge", [(x - 2, y), (x + 3, y)], 9),
            ("draw", [(x - 3, y - 3), (x + 3, y - 3), (x, y + 4)], 9),
        ):
            project.edit.change_crowns(kind, places)
            project.update(until="crowns")
            shapes = project.crowns.outlines.shapes()
            assert (len(shapes), project.survey.unfitted_edits) == (count, ()), kind
            assert shapely.union_all(shapes).area == pytest.approx(project.crowns.area.sum())
            assert len(set(before.outlines.records()) & set(project.crowns.outlines.records())) >= 8
            if kind != "draw":
                assert project.crowns.area.sum() == pytest.approx(before.area.sum(), rel=0.03)


@pytest.fixture
def photograph(demo_folder, tmp_path):
    with rasterio.open(demo_folder / "simulated-forest" / "simulated_image.tif") as file:
        rgb = ndimage.zoom(file.read([4, 3, 1]).astype(float), (1, 2, 2), order=1)
        place = file.crs, file.bounds.left, file.bounds.top
    return write_tif(tmp_path / "ortho.tif", rgb, 0.25, *place)


def test_a_photograph_alone_gives_crowns_without_heights(photograph, demo_folder, tmp_path):
    field = next(demo_folder.glob("simulated-forest/*.csv"))
    assert main(["run", "--image", str(photograph), "--out", str(tmp_path / "project")]) == 0
    with Project.open(tmp_path / "project") as project:
        found = project.crowns
        assert len(found) > 20
        assert np.isnan(found.height).all()
        project.configure(Inputs(images=(photograph,), field=field))
        project.edit.change_crowns("remove_top", [(found.x[0], found.y[0])])
        project.update(until="crowns")
        assert project.crowns.keys.tolist() == found.keys[1:].tolist()
        assert len(project.labels) > 5
    with made(tmp_path / "circles", images=(photograph,), field=field) as project:
        assert len(project.crowns) == len(project.field)
        project.configure(Inputs(images=(photograph,)))
        export_report(project, tmp_path / "report.html", Progress())
        assert "crowns were made from older inputs" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("cell", [0.05, 0.1, 0.1005, 0.25])
def test_every_tile_sees_the_same_pixels_of_a_photograph(tmp_path, cell):
    values = np.random.default_rng(0).integers(20, 230, (3, 403, 403))
    inputs = Inputs(images=(write_tif(tmp_path / "ortho.tif", values, cell),))
    photo = find_photo(inputs, MapFrame(rasterio.CRS.from_epsg(32632).to_wkt()), Settings())
    whole = photo.read(PixelGrid(WEST - 5, NORTH + 5, 1 / 6, 660, 660))
    part = photo.read(PixelGrid(WEST + 2.5, NORTH - 7, 1 / 6, 60, 300))
    np.testing.assert_array_equal(part, whole[:, 72:132, 45:345])
    assert np.isfinite(whole[0]).sum() == round(403 * cell * 6) ** 2
    assert np.nanmean(whole) == pytest.approx(values.mean() / 255, rel=0.01)


def test_some_tiles_of_a_folder_are_one_photograph(photograph, tmp_path):
    with rasterio.open(photograph) as file:
        rgb, crs, (west, _, _, north) = file.read(), file.crs, file.bounds
    width = rgb.shape[2] // 3
    tiles = [
        write_tif(tmp_path / "tiles" / f"{n}.tif", part, 0.25, crs, west + n * width / 4, north)
        for n, part in enumerate(np.split(rgb[..., : 3 * width], 3, axis=2))
    ]
    inputs = with_added(Inputs(), tiles[:2], Settings().reading, Progress()).inputs
    with made(tmp_path / "project", images=inputs.images) as project:
        assert project.imagery.sources == ("rgb",)
        assert set((project.crowns.x - west) // (width / 4)) == {0, 1}
        moved = (tmp_path / "tiles").rename(tmp_path / "moved")
        project.configure(Inputs(images=(moved / "0.tif", moved / "1.tif")))
        assert not project.crowns_are_stale
        assert project.imagery.images["rgb"].headers[1].path == str(moved / "1.tif")


def test_a_photograph_that_is_moved_for_the_crowns_is_moved_for_their_colours(
    photograph, demo_folder, tmp_path
):
    with rasterio.open(photograph, "r+") as file:
        file.transform = rasterio.Affine(
            0.25, 0, file.bounds.left + 2, 0, -0.25, file.bounds.top - 1
        )
    lidar = tuple(demo_folder.glob("simulated-forest/*.laz"))
    with made(tmp_path / "project", lidar=lidar, images=(photograph,)) as project:
        assert project.imagery.images["rgb"].shift == pytest.approx((-2, 1), abs=0.4)
        assert not any("fits the canopy best" in warning for warning in project.warnings)
        project.configure(settings={"image_shift": "0,0"})
        project.update(until="crowns")
        assert project.imagery.images["rgb"].shift == (0, 0)


@pytest.mark.parametrize(
    ("east", "setting", "moved"), [(1, "none", 0), (1, "auto", -1), (2.5, "none", -2.5)]
)
def test_a_photograph_within_a_pixel_of_a_canopy_raster_stays(tmp_path, east, setting, moved):
    chm = write_tif(tmp_path / "chm.tif", domes(1.0), 1.0)
    colours = (30 + 8 * domes(0.25)) * np.array([0.7, 1, 0.5])[:, None, None]
    image = write_tif(tmp_path / "rgb.tif", colours, 0.25, west=WEST + east)
    settings = {"image_shift": setting}
    with made(tmp_path / "project", settings, chm=(chm,), images=(image,)) as project:
        assert project.imagery.images["rgb"].shift == pytest.approx((moved, 0), abs=0.3)


def test_an_image_without_true_colour_is_refused_for_crowns(tmp_path):
    grey = write_tif(tmp_path / "grey.tif", domes(0.25) + 1, 0.25)
    with pytest.raises(Refusal, match=r"grey\.tif: Crowns are found only in red, green and blue"):
        made(tmp_path / "project", images=(grey,))


def test_a_segmented_cloud_keeps_its_trees_and_their_ids(simulated, tmp_path, capsys):
    cloud = laspy.read(simulated.lidar)
    column, row = ((np.asarray(v) - np.min(v)) // 20 for v in (cloud.x, cloud.y))
    cloud.add_extra_dim(laspy.ExtraBytesParams("treeID", "i4"))
    ids = (20_000_001 + column % 3 + 10 * row).astype("i4")  # repeated far away, as between files
    cloud.treeID = np.where((column < 4) & (row < 4), ids, 0)
    cloud.write(tmp_path / "segmented.las")
    run = ["run", "--lidar", str(tmp_path / "segmented.las"), "--out", str(tmp_path / "project")]
    assert main([*run, "--tree-id", "tree"]) == 2
    assert "Its attributes: treeID" in capsys.readouterr().err
    assert main([*run, "--tree-id", "treeID", "--tile-size", "50"]) == 0
    meta, _, _, columns = pyogrio.raw.read(tmp_path / "project/export/crowns.gpkg", layer="crowns")
    exported = dict(zip(meta["fields"], columns, strict=True))["treeID"]
    assert len(exported) == 16
    assert set(exported) == set(cloud.treeID) - {0}
