from dataclasses import replace

import numpy as np
import pytest
from shapely import affinity

from tests.canopy.network.scenes import canopy, outlines, photograph, planted, square
from treespecies_app.canopy.network.decoding import decode
from treespecies_app.canopy.network.examples import is_clear_gain
from treespecies_app.canopy.network.inference import predict
from treespecies_app.canopy.network.maps import Adaptation
from treespecies_app.canopy.network.matching import crown_boxes, match_boxes
from treespecies_app.canopy.network.stand_range import likeness
from treespecies_app.canopy.network.teaching import adapt
from treespecies_app.core.errors import Refusal

GRID = square(60)
TREES = planted(GRID, 10, 4, 18)
CHM = canopy(GRID, TREES)


def read(grid):
    return CHM, None


def test_examples_drawn_another_way_change_the_crowns_elsewhere():
    drawn = outlines(TREES * [1, 1, 0.57, 1])
    taught = adapt(drawn[:12], read)
    assert taught.examples == 12
    assert taught.after > taught.before + 0.3
    stored = Adaptation.from_text(taught.adaptation.to_text())
    assert stored.to_text() == taught.adaptation.to_text()

    def found_elsewhere(adaptation):
        crowns = decode(predict(CHM, None, GRID, adaptation), CHM)
        return len(match_boxes(np.array([s.bounds for s in drawn[12:]]), crown_boxes(crowns))[0])

    assert found_elsewhere(stored) > found_elsewhere(None) + 12


def test_examples_teach_that_two_summits_are_one_tree():
    """No threshold or width does that: the centre must move to where no summit is."""
    grid = square(72)
    trees = planted(grid, 12, 2.2, 18)
    chm = canopy(grid, np.vstack([trees + np.array([side, 0, 0, 0]) for side in (-1.4, 1.4)]))
    drawn = [affinity.scale(shape, 1 + 1.4 / 2.2, 1) for shape in outlines(trees)]
    assert len(decode(predict(chm, None, grid), chm)) > 1.8 * len(trees)
    taught = adapt(drawn[:24], lambda _: (chm, None)).adaptation
    crowns = decode(predict(chm, None, grid, taught), chm)
    assert len(crowns) == len(trees)


@pytest.mark.parametrize(
    ("spacing", "radius", "height"), [(10, 4, 5), (10, 6.5, 18)], ids=["lower", "more closed"]
)
def test_unlike_stands_keep_their_crowns(spacing, radius, height):
    taught = adapt(outlines(TREES[:12] * [1, 1, 0.57, 1]), read).adaptation
    stored, everywhere = Adaptation.from_text(taught.to_text()), replace(taught, stands=None)
    chm = canopy(GRID, planted(GRID, spacing, radius, height))
    untaught, limited, unlimited = (
        (decode(predict(chm, None, GRID, adaptation, mirrored=True), chm).labels >= 0).sum()
        for adaptation in (None, stored, everywhere)
    )
    assert limited == pytest.approx(untaught, rel=0.05)
    assert unlimited < 0.8 * untaught


def test_a_correction_saved_without_its_stands_holds_everywhere():
    assert Adaptation.from_text('{"corrections": {}}').stands is None
    assert (likeness(CHM.values, None) == 1).all()


def test_a_correction_holds_where_there_are_no_heights():
    heights = np.where(np.arange(GRID.columns) < 60, CHM.values, np.nan)
    strength = likeness(heights, np.array([[1.0, 0.9], [1.1, 1.0]]))
    assert strength[:, :60].max() < 0.01 and (strength[:, 60:] == 1).all()


def test_examples_that_lie_off_the_canopy_teach_as_those_on_it():
    shift = np.array([2, -2, 0, 0])
    on, off = adapt(outlines(TREES[:12]), read), adapt(outlines(TREES[:12] + shift), read)
    assert off.before == on.before == 1
    assert off.adaptation is None
    assert on.moved < 0.1
    assert off.moved == pytest.approx(8**0.5, abs=0.4)


@pytest.mark.parametrize(("won", "lost", "clear"), [(12, 10, False), (12, 4, True), (0, 0, False)])
def test_a_gain_that_chance_explains_is_not_adopted(won, lost, clear):
    before = np.array([np.arange(100) < 50, np.ones(100)], int)
    after = before.copy()
    after[0, :lost], after[0, 50 : 50 + won] = 0, 1
    assert is_clear_gain(before, after) == clear


def test_a_photograph_alone_is_taught():
    def read_photograph(grid):
        return None, photograph(grid, TREES)

    taught = adapt(outlines(TREES[:12] * [1, 1, 0.57, 1]), read_photograph)
    assert list(taught.adaptation.corrections) == ["photo"]
    assert taught.adaptation.stands is None
    assert taught.moved == 0  # though the network sees these crowns a metre to their sunlit side
    assert taught.after > taught.before + 0.3


def test_coarse_heights_teach_both_of_their_branches():
    taught = adapt(outlines(TREES[:12] * [1, 1, 0.57, 1]), read, kind="coarse")
    assert list(taught.adaptation.corrections) == ["heights", "coarse"]
    assert taught.after > taught.before + 0.3


def test_scattered_examples_that_are_found_already_change_nothing():
    taught = adapt(outlines(TREES[[0, 3, 11, 14, 24, 29, 32]]), read)
    assert taught.before == 1  # the trees between them are not held against the network
    assert taught.adaptation is None


@pytest.mark.parametrize("trees", [TREES[:0], TREES[:3], TREES + np.array([900, 0, 0, 0])])
def test_too_few_examples_on_the_data_are_refused(trees):
    with pytest.raises(Refusal, match="at least 6"):
        adapt(outlines(trees), read)
