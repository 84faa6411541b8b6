from typing import NamedTuple

import pytest

from tests.canopy.stands import read_cloud
from treespecies_app.core.points import Points


class Forest(NamedTuple):
    points: Points
    tile_side: int  # m; small enough to cut through many crowns
    fewest_crowns: int


@pytest.fixture(params=["simulated", "bcts"])
def forest(request):
    if request.param == "simulated":
        return Forest(read_cloud(request.getfixturevalue("simulated").lidar), 64, 150)
    return Forest(read_cloud(request.getfixturevalue("data") / "bcts" / "bcts_4.laz"), 90, 1000)
