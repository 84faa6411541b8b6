import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely
from hypothesis import given
from hypothesis import strategies as st
from rasterio.transform import Affine

from tests.formats.images.making import numbered, write_image
from treespecies_app.core.errors import Cancelled, Refusal
from treespecies_app.core.frame import Bounds
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.pixels import PixelGrid
from treespecies_app.core.progress import Progress
from treespecies_app.features.image.filling import pixels_inside
from treespecies_app.imagery import computing as features
from treespecies_app.imagery import cutting
from treespecies_app.project.project import Project


def use_images(project, *paths, until="crowns"):
    project.configure(replace(project.inputs, images=paths))
    project.update(until=until)
    return project.imagery


def altered_image(project, path, east=0.0, north=0.0, keep=slice(None)):
    """The project's image moved, and with data only in the columns to keep."""
    shutil.copyfile(project.inputs.images[0], path)
    with rasterio.open(path, "r+") as image:
        a, b, c, d, e, f = image.transform[:6]
        image.transform = Affine(a, b, c + east, d, e, f + north)
        values = image.read()
        kept = np.full_like(values, image.nodata or 0)
        kept[..., keep] = values[..., keep]
        image.write(kept)
    return path


@given(st.integers(0, 10_000))
def test_a_crown_has_the_pixels_whose_centres_it_covers(seed):
    random = np.random.default_rng(seed)
    discs = shapely.buffer(
        shapely.points(random.uniform(-2, 14, (4, 2))), random.uniform(0.1, 5, 4)
    )
    shapes = np.array([discs[0] - discs[1], shapely.Polygon(), discs[2] | discs[3]])
    grid = PixelGrid(0.13, 12.4, 0.7, 15, 18)
    index, offsets = pixels_inside(shapes, grid)
    for shape, found in zip(shapes, np.split(index, offsets[1:-1]), strict=True):
        assert (
            found.tolist() == np.flatnonzero(shapely.contains_xy(shape, *grid.centres())).tolist()
        )


def test_a_crown_has_the_same_pixels_in_any_block():
    west, north = 321_034.5, 4_096_751.1
    corners = np.array([(5.25, -5.0), (7.25, -7.0), (7.25, -8.75), (3.0, -8.75), (3.0, -7.25)])
    shapes, found = np.array([shapely.Polygon(np.add(corners, (west, north - 0.1)))]), set()
    for margin in range(12):
        grid = PixelGrid(west + margin * 0.1, north - margin * 0.1, 0.1, 100, 100)
        rows, columns = np.divmod(pixels_inside(shapes, grid)[0], 100)
        found.add((tuple(rows + margin), tuple(columns + margin)))
    assert len(found) == 1


def test_pixels_are_the_files_own_in_any_order_of_crowns(demo_project):
    rows = np.array([40, 3, 77])
    (pixels,) = demo_project.imagery.pixels(rows).values()
    places = np.column_stack([pixels.extras["x"], pixels.extras["y"]])
    outlines = demo_project.survey.grown_outlines(rows).shapes()
    assert shapely.intersects_xy(outlines[pixels.crown], *places.T).all()
    np.testing.assert_allclose(pixels.counts * pixels.cell**2, shapely.area(outlines), rtol=0.2)
    with rasterio.open(demo_project.inputs.images[0]) as image:
        expected = np.array(list(image.sample(places))) * image.scales
    np.testing.assert_allclose(pixels.values, expected, rtol=1e-6)


def test_features_do_not_depend_on_the_blocks(demo_project, monkeypatch):
    imagery, rows = demo_project.imagery, np.arange(len(demo_project.crowns))
    monkeypatch.setattr(cutting, "_BLOCK_VALUES", 1)
    done = []
    (source,) = imagery.images.values()
    found = features.read_features(source, imagery.survey, rows, demo_project.settings, done.append)
    assert len(done) > 8
    np.testing.assert_allclose(found, imagery.features.values, rtol=1e-4, atol=1e-6)


def test_an_edit_reads_only_the_crowns_that_it_changed(demo_project, monkeypatch):
    before, crowns, read = demo_project.imagery, demo_project.crowns, []

    def counting(source, survey, rows, finest):
        read.extend(rows)
        return cutting.read_crowns(source, survey, rows, finest)

    monkeypatch.setattr(features, "read_crowns", counting)
    demo_project.edit.change_crowns("remove_top", [(crowns.x[50], crowns.y[50])])
    demo_project.update(until="crowns")
    after = demo_project.imagery.features
    assert len(after) == len(before.features) - 1 and len(read) < 12
    (source,), rows = before.images.values(), np.arange(len(after))
    anew = features.read_features(source, demo_project.survey, rows, demo_project.settings, id)
    np.testing.assert_allclose(after.values, anew, rtol=1e-4, atol=1e-6)


def test_a_shift_is_found_offered_and_corrected(demo_project, tmp_path):
    true = demo_project.imagery
    assert not true.warnings
    imagery = use_images(demo_project, altered_image(demo_project, tmp_path / "a.tif", 2.5, -1.5))
    (shift,) = imagery.shifts.values()
    assert shift.sure and (shift.east, shift.north) == pytest.approx((-2.5, 1.5), abs=0.3)
    assert any("m west" in warning for warning in imagery.warnings)
    for setting in ("auto", "-2.5,1.5"):
        demo_project.configure(settings={"image_shift": setting})
        demo_project.update(until="crowns")
        assert not demo_project.imagery.warnings
    np.testing.assert_allclose(demo_project.imagery.features.values, true.features.values, 1e-5)


def test_an_unrelated_image_has_no_sure_shift(demo_project, tmp_path):
    west, _, _, north = demo_project.survey.bounds
    noise = np.random.default_rng(0).random((70, 70, 3), np.float32)
    imagery = use_images(demo_project, write_image(tmp_path / "noise.tif", noise, west, north))
    assert not imagery.shifts["rgb"].sure


def test_crowns_that_one_of_two_images_misses_are_still_classified(demo_project, tmp_path):
    west, _, _, north = demo_project.survey.bounds
    coarse = write_image(tmp_path / "coarse.tif", numbered(9, 9, 3), west - 5, north + 5, 10.0)
    half = altered_image(demo_project, tmp_path / "half.tif", keep=slice(0, 70))
    demo_project.configure(settings={"model": "bayes-pixel"})
    imagery, count = use_images(demo_project, half, coarse, until="model"), len(demo_project.crowns)
    assert imagery.crowns_seen["rgb"] == count and 0.3 < imagery.crowns_seen["multi"] / count < 0.7
    assert any("half.tif misses" in warning for warning in imagery.warnings)
    missed = np.isnan(imagery.features.values[:, 0])
    assert len(set(demo_project.run.predicted[missed])) > 2


def test_an_image_that_overlaps_no_crown_is_refused(demo_project, tmp_path):
    far = altered_image(demo_project, tmp_path / "far.tif", east=5000)
    blank = altered_image(demo_project, tmp_path / "blank.tif", keep=slice(0, 0))
    demo_project.configure(settings={"segmenter": "rules"})  # whose crowns need no image
    demo_project.update(until="crowns")
    before = demo_project.imagery
    for path in (far, blank):
        with pytest.raises(Refusal, match=f"{path.name}: The image overlaps no crown"):
            use_images(demo_project, path)
        assert demo_project.imagery.key == before.key


def test_cancelling_leaves_the_earlier_features(demo_project):
    before = demo_project.imagery.features.names
    demo_project.configure(settings={"texture_directions": "0,90"})

    def cancel_while_reading(stage, done, total):
        if done and "from the images" in stage:
            raise Cancelled

    with pytest.raises(Cancelled):
        demo_project.update(Progress(cancel_while_reading))
    with Project.open(demo_project.folder, read_only=True) as reopened:
        assert reopened.imagery.features.names == before


def test_pixels_are_read_from_where_the_image_has_moved(demo_project, tmp_path):
    rows = np.arange(3)
    before = demo_project.imagery.pixels(rows)["multi"].values
    moved = Path(shutil.move(demo_project.inputs.images[0], tmp_path))
    with pytest.raises(Refusal, match="no such file"):
        demo_project.imagery.pixels(rows)
    demo_project.configure(replace(demo_project.inputs, images=(moved,)))
    assert not demo_project.crowns_are_stale
    np.testing.assert_array_equal(demo_project.imagery.pixels(rows)["multi"].values, before)


def test_an_image_and_field_trees_need_no_lidar(demo_project, tmp_path):
    inputs = Inputs(images=demo_project.inputs.images, field=demo_project.inputs.field)
    with Project.create(tmp_path / "plain") as project:
        project.configure(inputs, {"model": "bayes-pixel", "extra_features": "shape"})
        project.update()
        assert len(project.crowns) == len(project.field) and not project.imagery.shifts
        assert "shape_to_circle" in project.feature_names
        assert project.run.evaluation.accuracy.kappa.value > 0.15


def test_the_picture_is_green_in_true_colour_and_clear_outside(demo_project):
    imagery = demo_project.imagery
    bounds = Bounds(*imagery.images["multi"].bounds).grown(20)
    picture = imagery.picture("multi", bounds, 10_000).values
    assert picture.shape[0] * picture.shape[1] < 11_000
    assert picture[0, 0, 3] == 0 and picture[50, 50, 3] == 255
    red, green, blue = picture[picture[..., 3] > 0][:, :3].mean(axis=0)
    assert green > max(red, blue)
    grey = imagery.picture("multi", bounds, 10_000, (2, 2, 2)).values
    np.testing.assert_array_equal(grey[..., 0], grey[..., 2])
