"""Runs that are cancelled, killed or meet a fault lose nothing, and resume."""

import errno
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.survey.helpers import assert_same_crowns, record_calls, survey_of, warned, write_squares
from treespecies_app.core.errors import Cancelled, Refusal
from treespecies_app.core.progress import Progress
from treespecies_app.survey import chunks, scheduler, tiles
from treespecies_app.survey.crown_map import load_survey

HANGING_RUN = """
import sys, threading
from pathlib import Path
from tests.survey.helpers import survey_of

def hang(*_):
    print("tile", flush=True)
    threading.Event().wait()

survey_of(Path(sys.argv[1]), Path(sys.argv[2]), on_tile=hang, tile_size=60, workers=1)
"""


def test_a_killed_run_resumes_to_the_same_result(forest_file, clean, tmp_path, monkeypatch):
    command = [sys.executable, "-c", HANGING_RUN, forest_file, tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=Path(__file__).parents[2]) as run:
        assert run.stdout.readline().strip() == b"tile"
        run.kill()
    assert load_survey(tmp_path) is None
    finished = len(list(tmp_path.glob("tiles/*.arrays")))
    tasks = record_calls(monkeypatch, scheduler, "run_tile")
    survey = survey_of(forest_file, tmp_path, tile_size=60)
    assert_same_crowns(survey, clean)
    assert finished > 0
    assert len(tasks) == survey.summary["tiles"] - finished > 0
    assert not list(tmp_path.rglob(".writing-*"))


def test_a_cancelled_run_leaves_the_earlier_survey(forest_file, clean, tmp_path):
    survey_of(forest_file, tmp_path)
    progress = Progress()
    with pytest.raises(Cancelled):
        survey_of(
            forest_file,
            tmp_path,
            progress,
            on_tile=lambda *_: progress.cancel(),
            tile_size=60,
            min_tree_height=15,
        )
    assert_same_crowns(load_survey(tmp_path), clean)
    assert not (tmp_path / "scratch").exists()


def test_an_open_survey_stays_readable_after_the_next(forest_file, clean, tmp_path):
    earlier = survey_of(forest_file, tmp_path)
    survey_of(forest_file, tmp_path, min_tree_height=15)
    assert_same_crowns(earlier, clean)
    assert len(earlier.grown_outlines(np.arange(5))) == 5
    assert np.nanmax(earlier.raster("chm", earlier.bounds, 1e6).values) > 15


def test_progress_counts_tiles_and_the_map_fills_in(forest_file, clean, tmp_path):
    steps, shown = [], []
    progress = Progress(lambda *step: steps.append(step))
    survey = survey_of(forest_file, tmp_path, progress, lambda *t: shown.append(t), tile_size=60)
    counts = [(done, total) for stage, done, total in steps if "tile by tile" in stage]
    assert counts == sorted(counts)
    assert counts[-1] == (survey.summary["tiles"] - 1, survey.summary["tiles"])
    assert sorted(key for crowns, _ in shown for key in crowns.keys) == clean.crowns.keys.tolist()


def test_a_failed_tile_is_reported_and_tried_again(forest_file, clean, tmp_path, monkeypatch):
    delineate, victim = tiles.delineate, (clean.crowns.x[0], clean.crowns.y[0])

    def failing(surfaces, box, *rest):
        if box.contains(*victim):
            raise MemoryError("no room")
        return delineate(surfaces, box, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(tiles, "delineate", failing)
        survey = survey_of(forest_file, tmp_path, tile_size=60)
    assert warned(survey, "tile failed", "no room")
    assert not survey.complete
    assert 0 < len(survey.crowns) < len(clean.crowns)
    tasks = record_calls(monkeypatch, scheduler, "run_tile")
    assert_same_crowns(survey_of(forest_file, tmp_path, tile_size=60), clean)
    assert len(tasks) == 1


def test_a_file_that_fails_is_reported_and_the_rest_completes(cloud, clean, tmp_path, monkeypatch):
    lidar, read_points = write_squares(cloud, tmp_path / "lidar", 2), chunks.read_points

    def failing(file, *rest):
        if file.path.name == "1_0.laz":
            raise Refusal(file.path, "The drive is gone.", "Connect it.")
        return read_points(file, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(chunks, "read_points", failing)
        survey = survey_of(lidar, tmp_path / "out")
    assert warned(survey, "1_0.laz", "drive is gone")
    assert 0.65 < len(survey.crowns) / len(clean.crowns) < 0.85
    assert_same_crowns(survey_of(lidar, tmp_path / "out"), clean)


def test_a_full_disk_is_refused_and_loses_nothing(forest_file, clean, tmp_path, monkeypatch):
    survey_of(forest_file, tmp_path)

    def full(*_):
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(Refusal, match="disk is full"):
        survey_of(forest_file, tmp_path, min_tree_height=15)
    assert_same_crowns(load_survey(tmp_path), clean)


@pytest.mark.parametrize("pattern", ["surveys/*", "tiles/*.arrays", "tiles/*.tif", "index/*"])
def test_results_that_were_cut_short_are_made_again(forest_file, clean, tmp_path, pattern):
    survey_of(forest_file, tmp_path)
    for path in tmp_path.glob(pattern):
        path.write_bytes(path.read_bytes()[:300])
    survey = survey_of(forest_file, tmp_path)
    assert_same_crowns(survey, clean)
    assert len(survey.points(survey.bounds, 100, Progress()).height) > 90
