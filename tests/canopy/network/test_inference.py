import sys
from dataclasses import replace

import numpy as np
import pytest

from tests.canopy.network.scenes import canopy, photograph, planted, scattered, square
from treespecies_app.canopy.network import blocks, branches, inference
from treespecies_app.canopy.network.branches import WINDOW
from treespecies_app.canopy.network.decoding import decode
from treespecies_app.canopy.network.inference import predict
from treespecies_app.canopy.network.maps import CELL, PIXELS_PER_CELL, Adaptation
from treespecies_app.canopy.network.resampling import resample
from treespecies_app.core.errors import Refusal
from treespecies_app.core.grid import Grid, Raster


def assert_one_crown_each(crowns, trees):
    assert len(crowns) == len(trees)
    labels = crowns.labels[crowns.grid.cells_of(trees[:, 0], trees[:, 1])]
    assert sorted(labels) == list(range(len(trees)))


@pytest.mark.parametrize(
    ("side", "spacing", "radius", "height", "cell"),
    [(20, 2.5, 0.8, 3, 0.5), (30, 5, 2.8, 16, 0.25), (40, 8, 3, 20, 1.0), (72, 24, 9, 20, 0.5)],
    ids=["saplings", "touching", "coarse raster", "giants"],
)
def test_trees_of_every_size_get_one_crown(side, spacing, radius, height, cell):
    grid = square(side)
    trees = planted(grid, spacing, radius, height)
    chm = canopy(square(side, cell), trees)
    crowns = decode(predict(chm, None, grid, kind="coarse" if cell >= 1 else "dense"), chm)
    assert_one_crown_each(crowns, trees)
    assert crowns.height == pytest.approx(height, rel=0.1)
    assert (crowns.labels >= 0).sum() > 0.8 * (chm.values > 0).sum()


def test_a_photograph_alone_gives_crowns_without_heights():
    grid = square(30)
    trees = planted(grid, 10, 2.2, 12)
    crowns = decode(predict(None, photograph(grid, trees), grid), None)
    assert_one_crown_each(crowns, trees)
    assert np.isnan(crowns.height).all()


def test_each_input_serves_where_the_other_is_missing():
    grid = square(40)
    trees = planted(grid, 10, 2.2, 12)
    chm, image = canopy(grid, trees), photograph(grid, trees)
    chm.values[:, :20], image[:, :, -20 * PIXELS_PER_CELL :] = np.nan, np.nan
    assert_one_crown_each(decode(predict(chm, image, grid), None), trees)


@pytest.mark.parametrize("value", [0, np.nan])
def test_bare_ground_and_no_data_have_no_crowns(value):
    grid = square(15)
    chm = Raster(grid, np.full(grid.shape, value, np.float32))
    crowns = decode(predict(chm, None, grid), chm, sensitivity=1)
    assert len(crowns) == 0 and (crowns.labels == -1).all()


@pytest.mark.parametrize(("taught", "with_image"), [(False, False), (True, False), (False, True)])
def test_a_tile_with_its_buffer_equals_the_whole(taught, with_image):
    correction = np.random.default_rng(0).normal(0, 0.02, (20, 129))
    stands = np.array([[2.0, 0.3], [2.6, 0.5]])  # so that it holds only in part
    grid, adaptation = square(96), Adaptation({"heights": correction} if taught else {}, stands)
    trees = scattered(grid, 140)
    chm, image = canopy(grid, trees), photograph(grid, trees) if with_image else None
    whole = predict(chm, image, grid, adaptation)
    tile = Grid(CELL, grid.west_index + 13, grid.north_index - 10, 173, 170)
    pixels = image[:, 30 : 30 + 519, 39 : 39 + 510] if with_image else None
    part = predict(chm, pixels, tile, adaptation)
    margin = WINDOW if with_image else round(23 / CELL)
    inner = np.s_[..., margin:-margin, margin:-margin]
    assert part.centre[inner].max() > 0.1
    for name in ("centre", "sides", "cover"):
        wanted = getattr(whole, name)[..., 10:183, 13:183]
        np.testing.assert_array_equal(getattr(part, name)[inner], wanted[inner])


def test_blocks_leave_no_seams(monkeypatch):
    grid = square(110)
    chm = canopy(grid, scattered(grid, 150))
    whole = predict(chm, None, grid)
    monkeypatch.setattr(blocks, "_BLOCK", (48, 48))
    np.testing.assert_array_equal(predict(chm, None, grid).centre, whole.centre)


def test_the_empty_land_around_a_plot_is_skipped_and_changes_nothing(monkeypatch):
    grid, sizes, run = square(110), [], branches.run_branch
    monkeypatch.setattr(
        branches, "run_branch", lambda *a: sizes.append(a[1]["heights"].size) or run(*a)
    )
    chm, plot = canopy(grid, scattered(grid, 150)), np.zeros(grid.shape, bool)
    plot[63:105, 88:131] = True
    chm.values[~plot] = np.nan
    narrow = predict(chm, None, grid, mirrored=True)
    monkeypatch.setattr(blocks.Block, "around", lambda block, _: block)
    whole = predict(chm, None, grid, mirrored=True)
    assert sizes[0] < sizes[-1] / 2 and narrow.centre.max() > 0.1
    for name in ("centre", "sides", "cover"):
        np.testing.assert_array_equal(getattr(narrow, name), getattr(whole, name))


def test_the_mean_over_mirror_images_favours_no_direction():
    grid = Grid(CELL, 0, 0, 64, 64)
    chm = canopy(grid, scattered(grid, 20))
    maps = predict(chm, None, grid, mirrored=True)
    other = predict(replace(chm, values=chm.values[:, ::-1]), None, grid, mirrored=True)
    np.testing.assert_allclose(other.sides[[2, 1, 0, 3], :, ::-1], maps.sides, rtol=1e-4)


def test_the_shares_of_a_photographs_views_sum_to_one_everywhere(monkeypatch):
    ones = np.ones((6, WINDOW, WINDOW), np.float32)
    monkeypatch.setattr(inference, "corrected_outputs", lambda *_: ones)
    grid = Grid(CELL, 13, -7, 90, 150)
    maps = predict(None, photograph(grid, []), grid)
    np.testing.assert_allclose(maps.sides, np.e, rtol=1e-5)


def test_windows_are_run_again_only_when_the_photograph_or_the_teaching_changes(monkeypatch):
    grid, runs, run = square(20), [], branches.run_branch
    monkeypatch.setattr(branches, "run_branch", lambda *given: runs.append(1) or run(*given))
    image = photograph(grid, scattered(grid, 7))
    first = predict(None, image, grid, workers=2)
    windows = len(runs)
    np.testing.assert_array_equal(predict(None, image, grid).centre, first.centre)
    assert len(runs) == windows > 0
    predict(None, image, grid, Adaptation(corrections={"photo": np.ones((20, 161)) / 100}))
    predict(None, image * 0.9, grid)
    assert len(runs) == 3 * windows


def test_windows_are_run_only_where_the_photograph_is_wanted(monkeypatch):
    grid, runs, run = square(64), [], inference.corrected_outputs
    monkeypatch.setattr(inference, "corrected_outputs", lambda *a: runs.append(1) or run(*a))
    image, wanted = photograph(grid, scattered(grid, 60)), grid.bounds.grown(-24)
    whole, windows = predict(None, image, grid), len(runs)
    part = predict(None, image, grid, wanted=wanted)
    assert len(runs) - windows < windows / 2
    inner = np.s_[49:-49, 49:-49]
    assert part.centre[inner].max() > 0.1 and not part.centre[:48].any()
    np.testing.assert_array_equal(part.centre[inner], whole.centre[inner])


def test_missing_weights_are_refused(tmp_path):
    grid = square(10)
    with pytest.raises(Refusal, match="weights are missing"):
        predict(canopy(grid, []), None, grid, folder=tmp_path)


def test_telemetry_is_off_before_the_runtime_loads(tmp_path, monkeypatch):
    stand_in = "import os\nraise LookupError(os.environ.get('ORT_DISABLE_TELEMETRY'))"
    (tmp_path / "onnxruntime.py").write_text(stand_in)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "onnxruntime", raising=False)
    monkeypatch.setenv("ORT_DISABLE_TELEMETRY", "0")
    grid = square(10)
    with pytest.raises(LookupError, match=r"^1$"):
        predict(canopy(grid, []), None, grid, folder=tmp_path)


def test_finer_heights_keep_their_peaks_and_coarser_ones_their_slope():
    fine = np.random.default_rng(0).random((8, 8), np.float32)
    found = resample(Raster(Grid(0.25, 0, 0, 8, 8), fine), Grid(0.5, 0, 0, 4, 5))
    np.testing.assert_array_equal(found[:, :4], fine.reshape(4, 2, 4, 2).max(axis=(1, 3)))
    assert np.isnan(found[:, 4]).all()
    ramp = Raster(Grid(1, 0, 0, 1, 3), np.float32([[0, 4, 8]]))
    assert resample(ramp, Grid(0.5, 0, 0, 2, 6))[0].tolist() == [0, 1, 3, 5, 7, 8]
