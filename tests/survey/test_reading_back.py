"""What the views and exports get from a finished survey."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio

from tests.survey.helpers import job_of, record_calls, survey_of, write_squares
from treespecies_app.canopy.network.decoding import MAX_RADIUS
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.progress import Progress
from treespecies_app.survey import gathering, viewing
from treespecies_app.survey.crown_map import load_survey


@pytest.mark.parametrize("factor", [2, 4, 8, 16, 32])
def test_overviews_are_means_of_the_full_raster(clean, factor):
    west, south = (np.ceil(edge / 16) * 16 for edge in clean.bounds[:2])
    box = Bounds(west, south, west + 64, south + 64)
    full = clean.raster("dtm", box, 128**2).values
    side = 128 // factor
    coarse = clean.raster("dtm", box, side**2)
    assert coarse.grid.bounds == box
    expected = full.reshape(side, factor, side, factor).mean(axis=(1, 3), dtype=float)
    np.testing.assert_allclose(coarse.values, expected, atol=0.01)


def test_the_exported_raster_equals_the_stored_one(clean, tmp_path):
    clean.export_raster("chm", tmp_path / "chm.tif", Progress())
    stored = clean.raster("chm", clean.bounds, 1e6)
    with rasterio.open(tmp_path / "chm.tif") as file:
        np.testing.assert_array_equal(file.read(1), stored.values)
        assert tuple(file.bounds) == stored.grid.bounds


def test_points_keep_to_the_budget_and_know_their_crowns(clean):
    view = clean.points(clean.bounds, 20_000, Progress(), extra=["rgb"])
    assert 19_900 <= len(view.points) <= 20_000
    assert view.points.rgb.shape == (len(view.points), 3)
    assert np.abs(view.height[view.points.classification == 2]).mean() < 0.1
    assert (view.crown[view.height > 5] >= 0).mean() > 0.8
    x, y, rows = (values[view.crown >= 0] for values in (view.points.x, view.points.y, view.crown))
    assert np.hypot(x - clean.crowns.x[rows], y - clean.crowns.y[rows]).max() < MAX_RADIUS


def test_a_crowns_points_are_those_of_its_features(clean):
    for row in (0, 57, len(clean.crowns) - 1):
        height = clean.crown_points(row).height
        assert height.mean() == pytest.approx(clean.features.column("zmean")[row], rel=1e-5)


def test_all_points_come_once(clean, cloud):
    x = np.concatenate([view.points.x for view in clean.all_points(Progress())])
    np.testing.assert_allclose(x, cloud.x, rtol=0, atol=1e-6)


def test_a_view_reads_only_the_files_it_needs(cloud, tmp_path, monkeypatch):
    survey = survey_of(write_squares(cloud, tmp_path / "lidar", 3), tmp_path / "out")
    reads = record_calls(monkeypatch, gathering, "read_points")
    corner = Bounds(*survey.bounds[:2] * 2).grown(10)
    view = survey.points(corner, 10**6, Progress())
    assert len(view.points) == corner.contains(np.asarray(cloud.x), np.asarray(cloud.y)).sum()
    assert [file.path.name for file, *_ in reads] == ["0_0.laz"]


def test_a_wide_view_decodes_nothing(clean, monkeypatch):
    monkeypatch.setattr(viewing, "_MOST_DECODED", 1000)
    decoded = record_calls(monkeypatch, viewing, "gather")
    view = clean.points(clean.bounds, 2000, Progress())
    assert not decoded
    assert 1500 < len(view.points) <= 2000
    assert np.histogram2d(view.points.x, view.points.y, 3)[0].min() > 100
    x, y, rows = (values[view.crown >= 0] for values in (view.points.x, view.points.y, view.crown))
    assert len(rows) > 1000
    assert np.hypot(x - clean.crowns.x[rows], y - clean.crowns.y[rows]).max() < MAX_RADIUS


def test_a_changed_file_is_not_shown_with_the_old_crowns(cloud, forest_file, tmp_path):
    path = shutil.copy(forest_file, tmp_path / "forest.laz")
    survey_of(path, tmp_path / "out")
    cloud.z = cloud.z + 50
    cloud.write(path)
    survey = load_survey(tmp_path / "out")
    assert survey.key != job_of(path).key
    with pytest.raises(Refusal, match="has changed"):
        survey.points(survey.bounds, 1000, Progress())


@pytest.mark.parametrize("changes", [{"top_window": "2:4, 30:7"}, {"more_trees": -1}])
def test_the_preview_shows_what_a_run_would(forest_file, clean, tmp_path, changes):
    changes = {"min_tree_height": 15, **changes}
    box = clean.bounds.grown(-10)
    shown = clean.preview(box, job_of(forest_file, **changes).settings.crowns)
    crowns = survey_of(forest_file, tmp_path, **changes).crowns
    assert len(crowns) < len(clean.crowns)
    assert len(shown) == pytest.approx(box.contains(crowns.x, crowns.y).sum(), abs=3)
    assert np.hypot(shown.x[:, None] - crowns.x, shown.y[:, None] - crowns.y).min(1).max() < 0.75


def test_a_survey_of_another_release_is_shown_or_counts_as_absent(clean, tmp_path):
    stored = next(shutil.copytree(clean.store.folder, tmp_path / "old").glob("surveys/*"))
    stored.write_bytes(stored.read_bytes().replace(b'"crown_spread"', b'"crown_radius"'))
    assert len(load_survey(tmp_path / "old").crown_points(3).height) > 0
    stored.write_bytes(stored.read_bytes().replace(b'"complete"', b'"finished"'))
    assert load_survey(tmp_path / "old") is None


def test_a_survey_that_moved_with_its_files_is_current(forest_file, clean, tmp_path):
    (tmp_path / "old").mkdir()
    survey_of(Path(shutil.copy(forest_file, tmp_path / "old")), tmp_path / "old" / "survey")
    lidar = (tmp_path / "old").rename(tmp_path / "new") / forest_file.name
    moved = load_survey(tmp_path / "new" / "survey", Inputs(lidar=(lidar,)))
    assert moved.key == job_of(lidar).key
    assert len(moved.crown_points(3).height) == len(clean.crown_points(3).height) > 0
