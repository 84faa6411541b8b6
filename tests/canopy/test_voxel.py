import numpy as np
import pytest

from tests.canopy.stands import cloud, crowns_of, place
from tests.canopy.test_tiling import in_tiles
from treespecies_app.canopy.plan import plan_crowns
from treespecies_app.canopy.voxel_rules import Clusters, are_trees, merged
from treespecies_app.core.points import Points
from treespecies_app.core.settings.crowns import CrownSettings

SIZE, FEWEST = 0.5, 50


def stand(*trees):
    """Each tree is a solid cone: east, north, top, base, radius."""
    random = np.random.default_rng(0)
    parts = [cloud(*random.uniform(0, 30, (2, 9000)), np.full(9000, 300), 2)]
    for east, north, top, base, radius in trees:
        down, turn, out = random.random((3, 2500))
        away, turn = radius * down * np.sqrt(out), 2 * np.pi * turn
        height = top - down * (top - base)
        parts.append(cloud(east + away * np.cos(turn), north + away * np.sin(turn), 300 + height))
    return Points.concatenate(parts)


def block(rows, columns, layers):
    """Voxels from the highest layer down, those in the middle first."""
    voxels = np.array(
        [(r, c, z) for z in range(*layers) for r in range(*rows) for c in range(*columns)]
    )
    off_centre = np.abs(voxels[:, :2] - voxels[:, :2].mean(axis=0)).sum(axis=1)
    return voxels[np.lexsort((off_centre, -voxels[:, 2]))]


def clusters_of(*blocks):
    numbers = np.repeat(np.arange(len(blocks)), [len(each) for each in blocks])
    return Clusters(np.vstack(blocks).astype(np.int32), numbers)


TREE = block((0, 10), (0, 10), (20, 60))


def test_touching_trees_become_one_crown_each():
    found = crowns_of(stand((10, 10, 24, 10, 3), (15, 10, 20, 9, 3)), segmenter="voxel").tile
    order = np.argsort(found.crowns.x)
    assert found.crowns.x[order] == pytest.approx(place(np.array([10, 15]), 0)[0], abs=0.3)
    assert found.crowns.height[order] == pytest.approx([24, 20], abs=0.3)
    assert np.diff(found.points.offsets) == pytest.approx([2500, 2500], rel=0.05)


def test_a_tree_beneath_another_is_found_though_the_canopy_hides_it():
    points = stand((15, 15, 30, 18, 4), (16, 15, 11, 3, 2))
    assert len(crowns_of(points, segmenter="watershed").tile.crowns) == 1
    found = crowns_of(points, segmenter="voxel").tile.crowns
    assert np.sort(found.height) == pytest.approx([11, 30], abs=0.3)


def test_bare_ground_has_no_crowns():
    assert len(crowns_of(stand(), segmenter="voxel").tile.crowns) == 0


@pytest.mark.parametrize(
    ("other", "joins"),
    [
        pytest.param(block((7, 11), (2, 5), (30, 33)), True, id="a branch inside the envelope"),
        pytest.param(block((8, 12), (2, 5), (30, 33)), False, id="half of it outside"),
        pytest.param(block((7, 11), (2, 5), (8, 11)), False, id="far below"),
        pytest.param(block((7, 10), (2, 5), (22, 50)), False, id="tall and upright"),
        pytest.param(block((7, 10), (2, 5), (2, 30)), True, id="upright but reaching the ground"),
        pytest.param(block((0, 9), (0, 9), (30, 38)), False, id="too big"),
        pytest.param(block((2, 6), (2, 6), (60, 66)), True, id="its axis points into the tree"),
        pytest.param(block((2, 6), (2, 6), (10, 20)), False, id="its axis points away"),
    ],
)
def test_the_merging_rules(other, joins):
    assert merged(clusters_of(TREE, other), SIZE, FEWEST).tolist() == [0, 0 if joins else 1]


@pytest.mark.parametrize(
    ("cluster", "stays"),
    [
        pytest.param(block((0, 2), (0, 5), (20, 25)), True, id="50 voxels"),
        pytest.param(block((0, 1), (0, 7), (20, 27)), False, id="49 voxels"),
        pytest.param(block((0, 10), (0, 10), (20, 28)), True, id="just tall enough"),
        pytest.param(block((0, 10), (0, 10), (20, 27)), False, id="flat"),
        pytest.param(block((0, 4), (0, 4), (4, 10)), False, id="under 5 m"),
    ],
)
def test_the_deletion_rules(cluster, stays):
    assert are_trees(clusters_of(cluster), SIZE, FEWEST, min_height=2).tolist() == [stays]


def test_voxel_crowns_do_not_depend_on_tiles_or_the_order_of_points(forest):
    points, side, fewest = forest
    plan = plan_crowns(CrownSettings(segmenter="voxel"), [points])
    whole, _ = in_tiles(points, plan, 250)
    assert len(whole) > fewest
    assert in_tiles(points, plan, side)[0] == whole
