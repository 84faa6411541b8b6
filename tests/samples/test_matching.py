import numpy as np
import pytest
import shapely

from tests.crowns import field_trees, round_crowns
from treespecies_app.core.settings.labels import LabelSettings
from treespecies_app.samples.height_curve import estimate_heights
from treespecies_app.samples.locate import Locator
from treespecies_app.samples.matching import match_trees

ONE_CROWN = round_crowns((0, 0, 4, 20))


def match(*trees, crowns=ONE_CROWN, **settings):
    return match_trees(field_trees(*trees), Locator(crowns), LabelSettings(**settings))


@pytest.mark.parametrize(("weight", "winner"), [(0.5, 1), (0.4, 0)])
def test_equation_2_weighs_height_against_distance(weight, winner):
    # D squared is 1 + 16 w for the first stem and 8.41 for the second.
    matches = match((1, 0, "a", 16, None), (2.9, 0, "b", 20, None), height_weight=weight)
    assert matches.tree.tolist() == [winner]


def test_keeps_what_review_needs():
    matches = match((0, 3, "a", 22, None), (1, 1, "b", 5, None), (9, 9, "c", 20, None))
    assert matches.distance.tolist() == [3]
    assert matches.height_difference.tolist() == [2]
    assert matches.crown_of_tree.tolist() == [0, -1, -1]
    assert matches.stem_tree.tolist() == [0, 1]


def test_without_heights_the_thickest_stem_wins_then_the_nearest():
    assert match((0, 0, "a", None, 12), (3, 0, "b", None, 40)).tree.tolist() == [1]
    assert match((3, 0, "a", None, None), (1, 0, "b", None, None)).tree.tolist() == [1]


def test_an_understorey_stem_labels_no_crown_unless_asked():
    assert match((0, 0, "a", 13, None)).crown_of_tree.tolist() == [-1]
    assert match((0, 0, "a", 13, None), min_stem_height=0).crown_of_tree.tolist() == [0]


def test_a_stem_under_two_crowns_labels_one():
    crowns = round_crowns((0, 0, 4, 20), (3, 0, 4, 10))
    matches = match((2, 0, "a", 19, None), crowns=crowns)
    assert crowns.height[matches.rows].tolist() == [20]


def test_missing_heights_follow_the_curve_of_the_measured_ones():
    diameters = np.arange(10.0, 55, 4)
    heights = 1.3 + (diameters / (1.2 + 0.17 * diameters)) ** 2
    measured = [(0, 0, "a", h, d) for h, d in zip(heights[1:], diameters[1:], strict=True)]
    filled = estimate_heights(field_trees((0, 0, "a", None, diameters[0]), *measured))
    np.testing.assert_allclose(filled, heights)


def test_locating_among_many_crowns_equals_testing_each(monkeypatch):
    monkeypatch.setattr("treespecies_app.samples.locate._FEW_CROWNS", 10)
    random = np.random.default_rng(0)
    crowns = round_crowns(*random.uniform((0, 0, 1, 5), (300, 300, 6, 30), (2500, 4)))
    x, y = random.uniform(0, 300, (2, 40))
    expected = shapely.intersects_xy(crowns.outlines.shapes(), x[:, None], y[:, None])
    found = sorted(zip(*Locator(crowns).pairs(x, y), strict=True))
    assert found == list(zip(*np.nonzero(expected), strict=True))
