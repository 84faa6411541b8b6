from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import ndimage

from tests.canopy.stands import CONES, SOUTH, WEST, cloud, cones, crowns_of, place, surfaces_of
from treespecies_app.canopy.delineate import delineate, measure_imported, preview_crowns
from treespecies_app.canopy.imported import crowns_of_points
from treespecies_app.canopy.outlines import outline_cells
from treespecies_app.canopy.treetops import find_tops
from treespecies_app.core.crowns import Outlines
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid
from treespecies_app.core.points import Points


def apexes(crowns):
    return np.array(sorted(zip(crowns.x - WEST, crowns.y - SOUTH, crowns.height, strict=True)))


@pytest.mark.parametrize("segmenter", ["dalponte", "watershed"])
def test_cones_get_their_tops_and_crowns(segmenter):
    tile = crowns_of(cones(), segmenter=segmenter, outline="grown").tile
    assert apexes(tile.crowns) == pytest.approx(np.array(CONES), abs=0.51)
    shapes = tile.crowns.outlines.shapes()
    assert shapely.contains_xy(shapes, tile.crowns.x, tile.crowns.y).all()
    assert tile.crowns.area == pytest.approx(shapely.area(shapes))
    assert shapely.union_all(shapes).area == pytest.approx(tile.crowns.area.sum())
    assert ((tile.crowns.area > 15) & (tile.crowns.area < 36)).all()
    assert (np.diff(tile.crowns.keys) > 0).all()


def test_watershed_parts_crowns_in_the_valley_and_dalponte_half_way():
    stand = cones([(10.25, 10.25, 24.0), (15.25, 10.25, 20.5)], radius=4)
    edges = {}
    for segmenter in ("dalponte", "watershed"):
        crowns = crowns_of(stand, segmenter=segmenter).tile.crowns
        edges[segmenter] = crowns.outlines.boxes[crowns.height.argmax(), 2] - WEST
    assert edges == pytest.approx({"dalponte": 12.75, "watershed": 13.9}, abs=0.45)


def test_a_low_crown_takes_no_returns_of_its_tall_neighbour():
    tile = crowns_of(cones([(10.25, 10.25, 30.0), (15.25, 10.25, 8.0)])).tile
    highest = tile.points.height[tile.points.offsets[1:] - 1]
    assert sorted(highest) == pytest.approx([8, 30], abs=0.5)


def test_the_window_table_decides_how_close_two_tops_may_be():
    assert len(crowns_of(cones(), top_window="10:2, 20:12").tile.crowns) == 2
    assert len(crowns_of(cones(), top_window="10:12, 17:2").tile.crowns) == 3


def test_spread_and_radius_bound_a_crown():
    broad = cones([(18.25, 18.25, 20.0)], radius=5.5)
    settings = (
        {},
        {"crown_spread": 0.08},
        {"crown_spread": 0.5},
        {"crown_spread": 0.5, "max_crown_radius": 2},
    )
    areas = np.array([crowns_of(broad, **values).tile.crowns.area[0] for values in settings])
    assert np.sqrt(areas / np.pi) == pytest.approx([5.5, 3.1, 5.5, 2], abs=0.4)


def test_a_plateau_has_one_top_in_its_north_west():
    canopy = np.pad(np.full((3, 3), 10, np.float32), 2)
    assert find_tops(canopy, canopy, surfaces_of(cones())[1]).tolist() == [2 * 7 + 2]


def test_low_and_tiny_trees_are_left_out():
    assert len(crowns_of(cones(), min_tree_height=15).tile.crowns) == 2
    thin = cones(radius=0.9)
    assert len(crowns_of(thin, min_crown_area=0).tile.crowns) == 3
    assert len(crowns_of(thin, min_crown_area=8).tile.crowns) == 0


def test_on_a_steep_slope_the_surface_keeps_the_top_over_the_stem():
    stand = cones([(18.25, 18.25, 20.0)], rise=1.7)
    assert apexes(crowns_of(stand).tile.crowns)[:, 0] == pytest.approx([18.25], abs=0.5)
    assert apexes(crowns_of(stand, tops_on="heights").tile.crowns)[0, 0] < 17.5


@given(arrays(bool, (7, 7)).filter(np.any))
def test_any_cells_give_valid_outlines_that_cover_them(mask):
    grid, cells = Grid(0.5, 1000, 2000, 7, 7), np.flatnonzero(mask)
    grown, hull = (
        outline_cells(cells, np.array([0, len(cells)]), grid, hull) for hull in (False, True)
    )
    x, y = grid.centres_of(*np.nonzero(mask))
    for outlines, area in (grown, hull):
        shape = outlines.shapes()[0]
        assert shape.is_valid
        assert shapely.contains_xy(shape, x, y).all()
        assert (shape.area, shape.bounds) == (area[0], tuple(outlines.boxes[0]))
    assert hull[0].shapes()[0].equals(grown[0].shapes()[0].convex_hull)


def test_returns_are_grouped_by_crown_from_low_to_high():
    surfaces, plan = surfaces_of(cones())
    result = delineate(surfaces, surfaces.chm.grid.bounds, plan)
    groups = np.split(result.tile.points.height, result.tile.points.offsets[1:-1])
    assert len(groups) == 3
    for row, heights in enumerate(groups):
        assert heights.tolist() == sorted(surfaces.height[result.point_crown == row])
        assert heights[0] >= 2
    x, y = surfaces.points.x, surfaces.points.y
    again = crowns_of_points(x, y, surfaces.height, result.tile.grown, plan)
    assert np.array_equal(again, result.point_crown)


def test_preview_equals_the_run():
    surfaces, plan = surfaces_of(cones(rise=0.5))
    crowns = delineate(surfaces, surfaces.chm.grid.bounds, plan).tile.crowns
    preview = preview_crowns(surfaces, plan)
    assert preview.outlines.records().tolist() == crowns.outlines.records().tolist()


def test_given_polygons_may_overlap_or_hold_nothing():
    surfaces, plan = surfaces_of(cones())
    centres = [place(10.25, 10.25), place(11, 10.25), place(5, 30), place(900, 900)]
    shapes = shapely.buffer(shapely.points(centres), [2, 3, 2, 2])
    result = measure_imported(surfaces, Outlines.from_shapes(shapes), np.arange(4), plan)
    inside = shapely.intersects_xy(shapes[:, None], surfaces.points.x, surfaces.points.y)
    inside &= surfaces.height >= 2
    assert np.diff(result.tile.points.offsets).tolist() == inside.sum(axis=1).tolist()
    assert result.tile.crowns.height == pytest.approx([20, 20, 0, np.nan], abs=0.5, nan_ok=True)
    assert (result.point_crown[inside[0]] == 0).all()


@pytest.mark.parametrize("ground", ["auto", "classify", "normalised"])
@pytest.mark.parametrize(
    "points",
    [Points.empty(), cloud([1], [1], [30]), cloud(np.arange(50), np.zeros(50), np.full(50, 1), 2)],
    ids=["none", "one", "line"],
)
def test_degenerate_clouds_have_no_crowns(points, ground):
    assert len(crowns_of(points, ground=ground).tile.crowns) == 0


def test_a_tile_owns_the_crowns_whose_apex_it_holds():
    surfaces, plan = surfaces_of(cones())
    owned = Bounds(*place(12, 0), *place(20, 20))
    result = delineate(surfaces, owned, replace(plan, outline="grown"))
    assert apexes(result.tile.crowns) == pytest.approx(np.array([CONES[1]]), abs=0.51)
    assert set(result.point_crown) == {-1, 0}


@given(arrays(np.int8, (7, 7), elements=st.integers(0, 2)))
def test_smoothed_outlines_keep_their_cells_and_do_not_overlap(kinds):
    grid, groups = Grid(1.0, 0, 7, 7, 7), []
    for kind in (1, 2):
        pieces, count = ndimage.label(kinds == kind)
        masks = (pieces == piece for piece in range(1, count + 1))
        groups += [np.flatnonzero(m) for m in masks if (ndimage.binary_fill_holes(m) == m).all()]
    cells, offsets = np.concatenate([[], *groups]), np.cumsum([0, *map(len, groups)])
    outlines, area = outline_cells(cells, offsets, grid, False, smooth=True)
    shapes, centres = outlines.shapes(), grid.centres_of(*np.divmod(np.arange(49), 7))
    assert shapely.is_valid(shapes).all()
    assert shapely.union_all(shapes).area == pytest.approx(area.sum())
    for shape, own in zip(shapes, groups, strict=True):
        assert np.flatnonzero(shapely.contains_xy(shape, *centres)).tolist() == own.tolist()
