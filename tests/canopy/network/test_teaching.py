import json

import numpy as np
import pytest

from tests.canopy.network.scenes import canopy, outlines, planted, square
from treespecies_app.canopy.network.decoding import decode
from treespecies_app.canopy.network.inference import predict
from treespecies_app.canopy.network.maps import Adaptation
from treespecies_app.canopy.network.matching import crown_boxes, match_boxes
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
    assert taught.adopted and taught.examples == 12
    assert taught.after > taught.before + 0.3
    stored = Adaptation.from_json(json.loads(json.dumps(taught.adaptation.to_json())))
    assert stored == taught.adaptation

    def found_elsewhere(adaptation):
        crowns = decode(predict(CHM, None, GRID, adaptation), CHM, adaptation=adaptation)
        return len(match_boxes(np.array([s.bounds for s in drawn[12:]]), crown_boxes(crowns))[0])

    assert found_elsewhere(stored) > found_elsewhere(None) + 12


def test_scattered_examples_that_are_found_already_change_nothing():
    taught = adapt(outlines(TREES[[0, 3, 11, 14, 24, 29, 32]]), read)
    assert taught.before == 1  # the trees between them are not held against the network
    assert not taught.adopted and taught.adaptation == Adaptation()


@pytest.mark.parametrize("trees", [TREES[:0], TREES[:3], TREES + np.array([900, 0, 0, 0])])
def test_too_few_examples_on_the_data_are_refused(trees):
    with pytest.raises(Refusal, match="at least 6"):
        adapt(outlines(trees), read)
