"""The parts of the network's training that need no torch."""

import numpy as np
import pytest

from treespecies_app.canopy.network.decoding import decode
from treespecies_app.canopy.network.maps import CELL, CrownMaps
from treespecies_app.canopy.network.matching import crown_boxes, match_boxes
from treespecies_app.canopy.network.targets import targets
from treespecies_app.core.grid import Grid, Raster

pytest.importorskip("PIL", reason="Pillow comes with the extra `training`")

from training.samples import crop_stand
from training.stands import simulate_stand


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
