from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from tests.canopy.network.scenes import canopy, planted, scattered, square
from treespecies_app.canopy.network.decoding import THRESHOLD, decode
from treespecies_app.canopy.network.inference import predict
from treespecies_app.canopy.network.matching import crown_boxes, match_boxes
from treespecies_app.canopy.network.regions import whole_regions


@pytest.fixture(scope="module")
def stand():
    grid = square(70)
    chm = canopy(grid, scattered(grid, 220))
    chm.values[np.random.default_rng(0).random(grid.shape) < 0.02] = 0  # pits
    return predict(chm, None, grid), chm


def test_each_crown_is_one_piece_without_holes_and_holds_its_top(stand):
    maps, chm = stand
    crowns = decode(maps, chm)
    assert len(crowns) > 50
    for crown in range(len(crowns)):
        own = crowns.labels == crown
        assert ndimage.label(own)[1] == 1
        assert (ndimage.binary_fill_holes(own) == own).all()
    tops = crowns.grid.cells_of(crowns.x, crowns.y)
    assert crowns.labels[tops].tolist() == list(range(len(crowns)))
    np.testing.assert_array_equal(crowns.height, chm.values[tops])
    assert ((crowns.score > 0) & (crowns.score <= 1)).all()


def test_sensitivity_gives_fewer_or_more_trees(stand):
    maps, chm = stand
    fading = replace(maps, centre=maps.centre * np.linspace(0, 1, maps.grid.columns, dtype="f4"))
    fewer, usual, more = (len(decode(fading, chm, sensitivity)) for sensitivity in (-1, 0, 1))
    assert fewer < usual < more


def test_low_trees_are_left_out(stand):
    heights = decode(*stand).height
    assert heights.min() < 18
    np.testing.assert_array_equal(decode(*stand, min_height=18).height, heights[heights >= 18])


def test_the_greatest_radius_limits_crowns():
    grid = square(24)
    chm = canopy(grid, planted(grid, 24, 8, 18))
    maps = predict(chm, None, grid)
    free, held = (crown_boxes(decode(maps, chm, max_radius=r))[0] for r in (16, 5))
    assert free[2] - free[0] > 15 and held[2] - held[0] <= 10.5


def test_a_crown_loses_its_islands_and_takes_in_what_it_encloses():
    labels = np.full((7, 9), -1, np.int32)
    labels[1:6, 1:6], labels[3, 3], labels[2, 2], labels[3, 8] = 0, 1, -1, 0
    heights = np.ones(labels.shape, np.float32)
    heights[4, 2] = 9
    whole, cells, tops = whole_regions(labels, 2, heights, True)
    assert (whole[1:6, 1:6] == 0).all() and (whole >= 0).sum() == 25
    assert cells.tolist() == [25, 0] and tops[0] == 4 * 9 + 2


def test_a_box_matches_once_and_only_when_it_overlaps_enough():
    drawn = np.array([[0, 0, 4, 4], [10, 0, 14, 4]], float)
    found = np.array([[1, 0, 5, 4], [0, 0, 4, 4], [12, 0, 16, 4]], float)
    assert [rows.tolist() for rows in match_boxes(drawn, found)] == [[0], [1]]


@pytest.mark.parametrize(("slope", "photographed", "count"), [(0, 0, 1), (5, 0, 0), (0, 1, 0)])
def test_a_faint_peak_needs_a_summit_and_no_photograph(slope, photographed, count):
    grid = square(10)
    chm = canopy(grid, planted(grid, 10, 3, 12))
    maps = predict(chm, None, grid)
    seen = np.full(grid.shape, bool(photographed))
    faint = replace(maps, centre=0.25 * maps.centre / maps.centre.max(), photographed=seen)
    tilted = replace(chm, values=chm.values / 10 + 3 + slope * np.linspace(0, 9, grid.columns))
    assert len(decode(faint, tilted)) == count


@pytest.mark.parametrize(
    ("in_photograph", "in_heights", "scores"),
    [(0, 0.9, [0.9 * THRESHOLD]), (0, 0.25, []), (0.8, 0.9, [0.8])],
)
def test_a_tree_in_shade_is_a_faint_crown_if_the_heights_are_sure(
    in_photograph, in_heights, scores
):
    grid = square(10)
    chm = canopy(grid, planted(grid, 10, 3, 12))
    maps = predict(chm, None, grid)
    centre = maps.centre / maps.centre.max()
    both = replace(
        maps,
        centre=in_photograph * centre,
        cover=maps.cover & (in_photograph > 0),
        photographed=np.ones(grid.shape, bool),
        of_heights=replace(maps, centre=in_heights * centre),
    )
    assert decode(both, chm).score.tolist() == pytest.approx(scores)
