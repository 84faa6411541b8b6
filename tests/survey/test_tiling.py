"""However the work is cut up, the result is the same, and no work is done twice."""

from collections import Counter
from dataclasses import asdict

import numpy as np
import pytest

from tests.survey.helpers import (
    assert_same_crowns,
    job_of,
    record_calls,
    survey_of,
    write_part,
    write_squares,
)
from treespecies_app.canopy.plan import decide_plan
from treespecies_app.core.errors import Refusal
from treespecies_app.survey import chunk_catalog as catalog
from treespecies_app.survey import chunks, gathering, merging, scheduler, tiling
from treespecies_app.survey.crown_map import load_survey
from treespecies_app.survey.parameters import tile_key


def test_two_tile_sizes_and_worker_counts_agree_on_real_data(data, tmp_path):
    one = survey_of(data / "bcts", tmp_path / "one", tile_size=170, workers=2)
    other = survey_of(data / "bcts", tmp_path / "other", tile_size=500, workers=1)
    assert one.summary["tiles"] > 2 * other.summary["tiles"]
    assert_same_crowns(one, other)
    for name in ("chm", "dtm"):
        rasters = (survey.raster(name, one.bounds, 1e7).values for survey in (one, other))
        np.testing.assert_array_equal(*rasters)


def test_many_small_files_are_each_decoded_once(cloud, clean, tmp_path, monkeypatch):
    folder = write_squares(cloud, tmp_path / "lidar", 6)
    reads = record_calls(monkeypatch, chunks, "read_points")
    rereads = record_calls(monkeypatch, gathering, "read_points")
    assert_same_crowns(survey_of(folder, tmp_path / "out", tile_size=60), clean)
    assert list(Counter(file.path for file, *_ in reads).values()) == [1] * 36
    assert not rereads
    assert not (tmp_path / "out" / "scratch").exists()


def test_one_large_file_is_read_in_pieces(forest_file, clean, tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_POINTS", 50_000)
    monkeypatch.setattr(merging, "BATCH", 37)
    reads = record_calls(monkeypatch, chunks, "read_points")
    assert_same_crowns(survey_of(forest_file, tmp_path, tile_size=60), clean)
    assert len(reads) > 2
    assert sum(count for _, _, count, _ in reads) == clean.summary["points"]


def test_without_room_for_scratch_files_tiles_read_for_themselves(
    forest_file, clean, tmp_path, monkeypatch
):
    monkeypatch.setattr(catalog, "SCRATCH_LIMIT", 0)
    rereads = record_calls(monkeypatch, gathering, "read_points")
    assert_same_crowns(survey_of(forest_file, tmp_path), clean)
    assert rereads


def test_scratch_files_go_as_the_sweep_passes(cloud, tmp_path):
    rows = np.flatnonzero(cloud.y < cloud.y.min() + 20)
    for number in range(24):
        write_part(cloud, rows[::4], tmp_path / "lidar" / f"{number:02}.laz")
        cloud.x = cloud.x + 100
    laid_by = []

    def count(*_):
        laid_by.append(len(list((tmp_path / "out" / "scratch").glob("*-*"))))

    survey_of(tmp_path / "lidar", tmp_path / "out", on_tile=count, tile_size=200, workers=1)
    assert max(laid_by[len(laid_by) // 2 :]) <= 12


def test_a_tile_too_dense_for_memory_is_divided(forest_file, clean, tmp_path, monkeypatch):
    monkeypatch.setattr(tiling, "TILE_POINTS", 80_000)
    tasks = record_calls(monkeypatch, scheduler, "run_tile")
    survey = survey_of(forest_file, tmp_path, tile_size=400)
    assert max(len(task.boxes) for (task,) in tasks) > 2
    assert_same_crowns(survey, clean)
    np.testing.assert_array_equal(
        *(made.raster("chm", clean.bounds, 1e6).values for made in (survey, clean))
    )


def test_a_grid_past_the_limit_is_refused(forest_file, tmp_path):
    with pytest.raises(Refusal, match="limit is 25 million"):
        survey_of(forest_file, tmp_path, tile_size=2000, cell_size=0.25)
    assert load_survey(tmp_path) is None


def test_an_added_file_costs_only_its_own_tiles(cloud, tmp_path, monkeypatch):
    write_part(cloud, slice(None), tmp_path / "lidar" / "first.laz")
    first = survey_of(tmp_path / "lidar", tmp_path / "out")
    cloud.x = cloud.x + 3000
    added = write_part(cloud, slice(None), tmp_path / "lidar" / "second.laz")
    tasks = record_calls(monkeypatch, scheduler, "run_tile")
    both = survey_of(tmp_path / "lidar", tmp_path / "out")
    assert {source.file.path for (task,) in tasks for source in task.source.chunks} == {added}
    assert len(both.crowns) == 2 * len(first.crowns)


def test_new_settings_decode_each_file_once(cloud, tmp_path, monkeypatch):
    lidar = write_squares(cloud, tmp_path / "lidar", 3)
    survey_of(lidar, tmp_path / "out")
    reads = record_calls(monkeypatch, chunks, "read_points")
    rereads = record_calls(monkeypatch, gathering, "read_points")
    survey_of(lidar, tmp_path / "out", min_tree_height=10)
    assert (len(reads), len(rereads)) == (9, 0)


def test_only_settings_that_change_crowns_change_the_key(forest_file):
    key = job_of(forest_file).key
    assert job_of(forest_file, workers=3, tile_size=50, model="svm", seed=4).key == key
    changes = {"segmenter": "dalponte"}, {"flying_height": 900}, {"extra_features": "voxel"}
    assert len({key, *(job_of(forest_file, **change).key for change in changes)}) == 4


def test_results_of_earlier_settings_are_cleared_away(forest_file, tmp_path):
    sizes = []
    for height in (3, 4, 5):
        survey_of(forest_file, tmp_path, min_tree_height=height).crown_points(0)
        sizes.append(len(list(tmp_path.rglob("*.*"))))
    assert sizes[0] < sizes[1] == sizes[2]


def test_a_survey_that_is_still_held_stays_readable(forest_file, tmp_path):
    held = survey_of(forest_file, tmp_path, min_tree_height=3)
    for height in (4, 5):
        survey_of(forest_file, tmp_path, min_tree_height=height)
    assert np.nanmax(held.raster("chm", held.bounds, np.inf).values) > 5


def test_two_tile_sizes_and_worker_counts_agree_on_simulated_data(forest_file, tmp_path):
    one = survey_of(forest_file, tmp_path / "one", tile_size=60, workers=2)
    other = survey_of(forest_file, tmp_path / "other", tile_size=500, workers=1)
    assert one.summary["tiles"] > 2 * other.summary["tiles"]
    assert_same_crowns(one, other)
    for name in ("chm", "dtm"):
        rasters = (survey.raster(name, one.bounds, 1e7).values for survey in (one, other))
        np.testing.assert_array_equal(*rasters)


def test_few_tiles_share_all_workers_and_find_the_same_crowns(forest_file, tmp_path, monkeypatch):
    tasks = record_calls(monkeypatch, scheduler, "run_tile")
    surveys = [survey_of(forest_file, tmp_path / f"{n}", tile_size=2000, workers=n) for n in (1, 8)]
    half = len(tasks) // 2
    assert [task.workers for (task,) in tasks] == [1] * half + [8 // half] * half
    assert tasks[-1][0].workers > 1
    assert_same_crowns(*surveys)


def test_tiles_are_made_again_when_the_density_calls_for_another_branch(forest_file):
    job = job_of(forest_file)
    sparse, dense, denser = (
        tile_key(job, {"plan": asdict(decide_plan(job.settings.crowns, density, 0, "file"))})
        for density in (4.9, 5.1, 8)
    )
    assert sparse != dense == denser
