import numpy as np
import pytest
import shapely

from tests.canopy.network.scenes import canopy, outlines, planted, square
from treespecies_app.canopy.network.alignment import common_shift, own_shifts
from treespecies_app.canopy.network.inference import predict

GRID = square(60)
TREES = planted(GRID, 10, 3, 18)
BOXES = shapely.bounds(outlines(TREES))
SCATTER = np.random.default_rng(0).normal(0, 0.7, (len(TREES), 2))


@pytest.fixture(scope="module")
def maps():
    return predict(canopy(GRID, TREES), None, GRID, mirrored=True)


def test_a_common_shift_is_found_only_where_it_is_sure(maps):
    drawn = BOXES + np.tile([1.5, -0.5], 2)
    assert common_shift(drawn, maps).tolist() == [-1.5, 0.5]
    assert not common_shift(drawn[:6], maps).any()
    assert not common_shift(BOXES, maps).any()
    assert not common_shift(BOXES + np.tile(SCATTER, 2), maps).any()


def test_scattered_boxes_move_towards_their_own_trees(maps):
    left = SCATTER + own_shifts(BOXES + np.tile(SCATTER, 2), maps)
    assert left.std() < 0.6 * SCATTER.std()


def test_boxes_stay_where_the_network_sees_no_tree():
    bare = predict(canopy(GRID, TREES[:0]), None, GRID)
    assert not common_shift(BOXES, bare).any()
    assert abs(own_shifts(BOXES, bare)).max() < 0.1
