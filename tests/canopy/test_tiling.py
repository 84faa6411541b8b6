"""Crowns and features are the same to the last bit for any tiles and any order of the points."""

from dataclasses import replace

import numpy as np
import pytest

from treespecies_app.canopy.cells import extent_of
from treespecies_app.canopy.delineate import delineate
from treespecies_app.canopy.plan import plan_crowns
from treespecies_app.canopy.surfaces import build_surfaces
from treespecies_app.core.crowns import CrownEdit
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid
from treespecies_app.core.settings.crowns import CrownSettings
from treespecies_app.features.registry import FEATURE_SETS

SETS = [entry for entry in FEATURE_SETS if entry.needs == "points" and entry.default]


def in_tiles(points, plan, side, edits=()):
    random, found, applied = np.random.default_rng(side), {}, set()
    tiles = Grid.covering(extent_of(points.x, points.y), side)
    for x, y in zip(*tiles.centres_of(*np.indices(tiles.shape).reshape(2, -1)), strict=True):
        owned = Bounds(x, y, x, y).grown(side / 2)
        bounds = owned.grown(plan.buffer)
        rows = random.permutation(np.flatnonzero(bounds.contains(points.x, points.y)))
        result = delineate(build_surfaces(points.take(rows), bounds, plan), owned, plan, edits)
        features = np.hstack([entry.load()(result.tile).values for entry in SETS])
        records = zip(result.tile.grown.records(), map(bytes, features), strict=True)
        found |= dict(zip(result.tile.crowns.keys.tolist(), records, strict=True))
        applied |= set(result.applied)
    return found, applied


@pytest.mark.parametrize(
    "settings", [{}, {"segmenter": "dalponte", "tops_on": "surface"}, {"ground": "classify"}]
)
def test_tiles_agree(forest, settings):
    points, side, fewest = forest
    plan = plan_crowns(CrownSettings(**settings), [points])
    whole, _ = in_tiles(points, plan, 250)
    assert len(whole) > fewest
    assert in_tiles(points, plan, side)[0] == whole


def test_tiles_agree_on_a_normalised_cloud_with_many_equal_heights(forest):
    points, side, _ = forest
    plan = plan_crowns(CrownSettings(), [points])
    surfaces = build_surfaces(points, extent_of(points.x, points.y), plan)
    rounded, plan = (
        replace(surfaces.points, z=surfaces.height.round()),
        replace(plan, ground="normalised"),
    )
    assert in_tiles(rounded, plan, side) == in_tiles(rounded, plan, 250)


def test_tiles_agree_on_edits(forest):
    points = forest.points
    plan = plan_crowns(CrownSettings(), [points])
    bounds = extent_of(points.x, points.y)
    crowns = delineate(build_surfaces(points, bounds, plan), bounds, plan).tile.crowns
    steps = {
        "add_top": [(1.5, 1)],
        "remove_top": [(0, 0)],
        "move_top": [(0, 0), (1, -1)],
        "merge": [(0, 0), (4, 0)],
        "split": [(0.4, -8), (0.6, 8)],
        "draw": [(-3, -3), (4, -2), (0, 5)],
    }
    rows = np.random.default_rng(0).choice(len(crowns), 36)
    edits = [
        CrownEdit(n, kind, tuple((crowns.x[row] + dx, crowns.y[row] + dy) for dx, dy in offsets))
        for n, (row, (kind, offsets)) in enumerate(zip(rows, [*steps.items()] * 6, strict=True))
    ]
    whole, applied = in_tiles(points, plan, 250, edits)
    assert {edits[number].kind for number in applied} == set(steps)
    assert in_tiles(points, plan, 64, edits) == (whole, applied)
