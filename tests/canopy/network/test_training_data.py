"""The parts of the network's training that need no torch."""

from itertools import product

import numpy as np
import pytest

from treespecies_app.canopy.network.decoding import decode
from treespecies_app.canopy.network.inference import predict
from treespecies_app.canopy.network.maps import CELL, CrownMaps
from treespecies_app.canopy.network.matching import crown_boxes, match_boxes
from treespecies_app.canopy.network.targets import targets
from treespecies_app.core.grid import Grid, Raster

pytest.importorskip("PIL", reason="Pillow comes with the extra `training`")

from training.samples import crop_stand
from training.scanning import filled_canopy, scan
from training.shapes import Form, Scene, crown_depths
from training.sites import Plot, ovals
from training.stands import simulate_stand
from training.teaching_trials import side_by_side


def test_a_seed_gives_the_same_stand():
    first, second = (simulate_stand(np.random.default_rng(3), []) for _ in range(2))
    assert len(first.boxes)
    np.testing.assert_array_equal(first.heights, second.heights)
    np.testing.assert_array_equal(first.boxes, second.boxes)


def test_the_maps_that_are_trained_for_decode_to_the_simulated_crowns():
    random, grid = np.random.default_rng(0), Grid(CELL, 0, 0, 64, 64)
    hits = boxes = 0
    for _ in range(8):
        sample = crop_stand(random, simulate_stand(random, []), 64)
        wanted = targets(sample.owner, sample.boxes)
        maps = CrownMaps(grid, wanted[0], wanted[1:5], wanted[5] > 0)
        found = crown_boxes(decode(maps, Raster(grid, sample.heights)))
        drawn = sample.boxes[:, [0, 3, 2, 1]] * [CELL, -CELL, CELL, -CELL]
        hits, boxes = hits + len(match_boxes(drawn, found)[0]), boxes + len(drawn) + len(found)
    assert boxes > 200 and 2 * hits / boxes > 0.9


def test_sparse_scans_of_bare_crowns_are_split_least_by_their_own_branch():
    random, grid = np.random.default_rng(0), Grid(CELL, 0, 0, 96, 96)
    scene = Scene(192, np.zeros(2))
    for x, y in product((8, 24, 40), repeat=2):
        depths = crown_depths(random, 6, Form(1, 2, 0.15, 0.3, 0.6, 0, 0))
        scene.add_tree(x, y, 16, depths, porous=0.8)
    scans = [Raster(grid, filled_canopy(*scan(random, scene, 2), *grid.shape)) for _ in range(5)]
    dense, sparse = (
        np.mean([len(decode(predict(chm, None, grid, kind=kind), chm)) for chm in scans])
        for kind in ("dense", "sparse")
    )
    assert 9 <= sparse < 13 < dense


def test_plots_set_side_by_side_keep_their_outlines_on_their_trees():
    x, y = np.indices((80, 80)).reshape(2, -1) / 4
    tree, outline = (abs(x - 5) < 2) & (abs(y - 13) < 2), ovals(np.array([[3.0, 11, 7, 15]]))
    size, clouds = np.array([20, 20]), [np.column_stack([x, y, tree * z]) for z in (10, 20, 30)]
    plots = [Plot("site", "plot", size, outline, cloud, None, True, size * 0) for cloud in clouds]
    outlines, read = side_by_side(plots, "dense")
    heights, image = read(Grid(CELL, 6, -4, 100, 100))
    np.testing.assert_array_equal(heights.at(*outlines.mean(axis=1).T), [10, 20, 30])
    assert image is None and np.isnan(heights.values).any()
