from unittest import mock

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from tests.canopy.stands import CONES, cones, crowns_of, place, surfaces_of
from treespecies_app.canopy.delineate import delineate
from treespecies_app.canopy.segments import Segments
from treespecies_app.core.crowns import CrownEdit

STAND = cones()
TALL, BESIDE, ALONE = (cone[:2] for cone in CONES)
SQUARE = [(22, 19), (28.3, 19), (28.3, 25), (22, 25)]


def edits_of(*changes):
    return [
        CrownEdit(number, kind, tuple(place(*spot) for spot in spots))
        for number, (kind, spots) in enumerate(changes, 1)
    ]


def edited(*changes, **settings):
    result = crowns_of(STAND, edits_of(*changes), outline="grown", **settings)
    return result.tile.crowns, result.applied


def row_at(crowns, spot):
    (row,) = np.flatnonzero(shapely.intersects_xy(crowns.outlines.shapes(), *place(*spot)))
    return row


def area_at(crowns, spot):
    return crowns.area[row_at(crowns, spot)]


@pytest.fixture(scope="module")
def original():
    return edited()[0]


@pytest.mark.parametrize("segmenter", ["dalponte", "watershed"])
def test_an_added_top_takes_a_share_of_its_crown(original, segmenter):
    crowns, applied = edited(("add_top", [(26.75, 22.25)]), segmenter=segmenter)
    assert (len(crowns), applied) == (4, (1,))
    new = row_at(crowns, (26.75, 22.25))
    assert (crowns.x[new], crowns.y[new]) == place(26.75, 22.25)
    assert crowns.area[new] > 3
    assert area_at(crowns, ALONE) < area_at(original, ALONE) - 2


def test_neighbours_grow_over_a_removed_top(original):
    crowns, applied = edited(("remove_top", [BESIDE]))
    assert (len(crowns), applied) == (2, (1,))
    assert area_at(crowns, TALL) > area_at(original, TALL)
    assert area_at(crowns, ALONE) == area_at(original, ALONE)


def test_a_moved_top_keeps_its_tree(original):
    crowns, applied = edited(("move_top", [ALONE, (25.75, 22.75)]))
    row = row_at(crowns, ALONE)
    assert (len(crowns), applied) == (3, (1,))
    assert (crowns.x[row], crowns.y[row]) == place(25.75, 22.75)
    assert crowns.area[row] == pytest.approx(area_at(original, ALONE), rel=0.3)


def test_merged_crowns_keep_the_higher_apex_and_all_returns(original):
    result = crowns_of(STAND, edits_of(("merge", [TALL, BESIDE])), outline="grown")
    crowns = result.tile.crowns
    assert (len(crowns), result.applied) == (2, (1,))
    assert crowns.keys[row_at(crowns, BESIDE)] == original.keys[row_at(original, TALL)]
    assert result.tile.points.offsets[-1] == crowns_of(STAND).tile.points.offsets[-1]


def test_a_line_splits_the_crown_that_it_crosses(original):
    crowns, applied = edited(("split", [(26, 19.8), (26, 24.7)]))
    assert (len(crowns), applied) == (4, (1,))
    west, east = area_at(crowns, ALONE), area_at(crowns, (26.8, 22.25))
    assert west > east
    assert west + east == pytest.approx(area_at(original, ALONE), abs=0.3)


def test_a_drawn_crown_keeps_its_outline_and_replaces_the_one_beneath():
    beside = [(27.5, 19), (31, 19), (31, 21), (27.5, 21)]
    crowns, applied = edited(("draw", SQUARE), ("draw", beside))
    assert (len(crowns), applied) == (4, (1, 2))
    row = row_at(crowns, ALONE)
    assert crowns.outlines.shapes()[row].equals(shapely.Polygon([place(*p) for p in SQUARE]))
    assert (crowns.area[row], crowns.height[row]) == pytest.approx((37.8, 12), abs=0.4)


@pytest.mark.parametrize(
    "changes",
    [
        [("merge", [TALL, ALONE])],  # their hull would cover the crown between them
        [("draw", [(11.1, 9.1), (13.4, 9.3), (13.1, 11.4), (11.2, 11.1)])],
        [("draw", [(8.1, 9.1), (9.4, 9.1), (9.4, 11.1), (8.1, 11.1)])],  # inside a crown
        [("draw", [(8.6, 6), (9.4, 6), (9.4, 15), (8.6, 15)])],  # right across one
    ],
)
def test_edited_crowns_cover_none_of_their_neighbours(changes):
    crowns, applied = edited(*changes)
    shapes = crowns.outlines.shapes()
    assert applied == (1,)
    assert crowns.area.sum() == pytest.approx(shapely.union_all(shapes).area, abs=0.01)


def test_merged_crowns_are_joined_over_a_small_gap():
    stand, tops = cones([(10.25, 10.25, 20.0), (17.25, 10.25, 18.0)]), [TALL, (17.25, 10.25)]
    apart = crowns_of(stand).tile.grown.shapes()
    (merged,) = crowns_of(stand, edits_of(("merge", tops))).tile.grown.shapes()
    assert shapely.distance(*apart) >= 0.5
    assert merged.geom_type == "Polygon" and merged.area < merged.convex_hull.area - 3


def test_later_edits_act_on_the_results_of_earlier_ones(original):
    changes = ("split", [(26, 18), (26, 26)]), ("merge", [ALONE, (26.8, 22.25)])
    crowns, applied = edited(*changes)
    assert applied == (1, 2)
    assert crowns.outlines.records().tolist() == original.outlines.records().tolist()


def test_edits_survive_other_settings():
    changes = ("remove_top", [BESIDE]), ("draw", SQUARE)
    crowns, applied = edited(*changes, cell_size=1.0, smoothing=0.5, segmenter="dalponte")
    assert (len(crowns), applied) == (2, (1, 2))


@pytest.mark.parametrize(
    "change",
    [
        ("add_top", [(5, 30)]),
        ("add_top", [(500, 500)]),
        ("remove_top", [(27.5, 22.25)]),
        ("move_top", [(5, 30), ALONE]),
        ("move_top", [ALONE, (5, 30)]),
        ("merge", [TALL, (5, 30)]),
        ("merge", [TALL]),
        ("split", [(25, 15), (25, 21)]),
        ("split", [ALONE, ALONE]),
        ("draw", [(0, 0), (5, 5), (9, 9)]),
        ("draw", [(0, 0), (35, 0), (0, 35)]),
        ("draw", [(500, 500), (505, 500), (500, 505)]),
    ],
)
def test_an_edit_that_does_not_fit_is_reported_and_changes_nothing(original, change):
    crowns, applied = edited(change)
    assert applied == ()
    assert crowns.outlines.records().tolist() == original.outlines.records().tolist()


def three_clusters(surfaces, _plan):
    """Stands in for a 3D method."""
    x, y = surfaces.points.x, surfaces.points.y
    distances = [np.hypot(x - place(*top)[0], y - place(*top)[1]) for top in (TALL, BESIDE, ALONE)]
    return Segments.from_points(
        surfaces, np.where(surfaces.height > 2, np.argmin(distances, 0), -1)
    )


@pytest.fixture(scope="module")
def clusters():
    with mock.patch("treespecies_app.canopy.voxel.segment", three_clusters):
        yield


spots = st.sampled_from([TALL, BESIDE, ALONE]) | st.tuples(st.floats(7, 28), st.floats(7, 25))
kinds = st.sampled_from(["add_top", "remove_top", "move_top", "merge", "split", "draw"])


@pytest.mark.usefixtures("clusters")
@pytest.mark.parametrize("segmenter", ["watershed", "voxel"])
@given(changes=st.lists(st.tuples(kinds, st.lists(spots, min_size=2, max_size=4)), max_size=6))
def test_any_edits_leave_valid_crowns(segmenter, changes):
    surfaces, plan = surfaces_of(STAND, segmenter=segmenter)
    tile = delineate(surfaces, surfaces.chm.grid.bounds, plan, edits_of(*changes)).tile
    shapes = tile.grown.shapes()
    assert shapely.is_valid(shapes).all()
    assert shapely.intersects_xy(shapes, tile.crowns.x, tile.crowns.y).all()
    assert (np.diff(tile.crowns.keys) > 0).all()
    if segmenter != "voxel" and [kind for kind, _ in changes].count("draw") < 2:
        # Two crowns that cross at a cell's corner share an eighth of a square metre.
        assert shapely.area(shapes).sum() - shapely.union_all(shapes).area < 0.5


@pytest.mark.usefixtures("clusters")
def test_edits_apply_to_crowns_grown_in_3d():
    before = crowns_of(STAND, segmenter="voxel").tile
    after = crowns_of(STAND, edits_of(("merge", [TALL, ALONE])), segmenter="voxel")
    assert (len(after.tile.crowns), after.applied) == (2, (1,))
    assert after.tile.points.offsets[-1] == pytest.approx(before.points.offsets[-1], rel=0.05)
