"""Roofs, wires, water, rock and fog are no trees, whatever their classes."""

from dataclasses import replace

import numpy as np
import pytest

from tests.canopy.stands import cloud
from tests.survey.helpers import survey_of, warned
from tests.survey.scenes import TREES, Scene, assert_trees, only_ground
from treespecies_app.canopy.cells import extent_of
from treespecies_app.canopy.structures import find_structures

RULES = {"segmenter": "rules", "smoothing": 0.7}


def village(**more):
    return Scene(**more).trees().houses().power_line().bridge()


@pytest.mark.parametrize("version", ["1.2", "1.4"])
@pytest.mark.parametrize("echoes", [False, True])
def test_classed_structures_are_left_out_and_named(tmp_path, version, echoes):
    survey = survey_of(village().write(tmp_path / "a.las", version, echoes), tmp_path, **RULES)
    assert_trees(survey)
    assert warned(survey, "Left out", "class 6 (building", "class 14", "class 15", "class 17")


@pytest.mark.parametrize(("version", "code"), [("1.2", 15), ("1.4", 15), ("1.4", 6), ("1.2", 9)])
def test_trees_are_kept_whatever_their_class(tmp_path, version, code):
    survey = survey_of(
        Scene().trees(code=code).write(tmp_path / "a.las", version), tmp_path, **RULES
    )
    assert_trees(survey)


def test_a_wire_that_grazes_trees_is_not_their_top(tmp_path):
    street = [(12, 20), (30, 20), (48, 20)]
    scene = Scene().houses().trees(street, height=9, radius=4, noise=0.2)
    scene.add(np.abs(scene.y - 20.5) < 0.13, 10, 14, passing=1)
    survey = survey_of(scene.write(tmp_path / "a.las", recode=only_ground), tmp_path)
    assert_trees(survey, street, height=9)
    assert survey.crowns.height.max() < 9.8


def test_a_wire_that_a_sparse_scan_hardly_shows_is_no_row_of_trees(tmp_path):
    scene = Scene(density=2).trees(radius=4).houses(hipped=False)
    for x in range(6, 44, 6):
        scene.add((np.abs(scene.x - x) < 0.1) & scene.box(0, 47, 66, 58), 6, 14, passing=1)
    path = scene.write(tmp_path / "a.las", recode=only_ground)
    assert len(TREES) <= len(survey_of(path, tmp_path).crowns) <= len(TREES) + 1


def test_street_trees_that_reach_the_wires_are_no_pylons(tmp_path):
    scene = Scene(density=3).trees(height=9, radius=2.5)
    for y in (10.5, 22.5):
        scene.add(np.abs(scene.y - y) < 0.25, 9, 14, passing=1)
    survey = survey_of(scene.write(tmp_path / "a.las", recode=only_ground), tmp_path, **RULES)
    assert_trees(survey, height=9)


def test_narrow_sheds_under_trees_are_left_out(tmp_path):
    scene = Scene(density=3).trees().houses(code=1)
    for x, y in TREES[1::2]:
        scene.add(scene.box(x - 1, y + 2, x + 1, y + 6), 3 + 0.4 * (scene.x - x), 6)
    points = replace(cloud(scene.x, scene.y, scene.z), return_count=1 + scene.passes.astype("u1"))
    height, bounds = scene.z - scene.ground, extent_of(points.x, points.y)
    roofs, _ = find_structures(points, height, height > 1.5, bounds, 3)
    assert roofs[scene.classes == 6].mean() > 0.95
    assert roofs[scene.classes == 5].mean() < 0.02


def test_the_user_has_the_last_word_on_a_class(tmp_path):
    path = Scene().trees().houses().write(tmp_path / "a.las")
    survey = survey_of(path, tmp_path / "a", class_roles="5=ignore, 6=vegetation", **RULES)
    assert len(survey.crowns) >= 3 and survey.crowns.height.max() < 12
    assert len(survey_of(path, tmp_path / "b", non_trees="keep", **RULES).crowns) >= len(TREES) + 3


@pytest.mark.parametrize(
    ("density", "recode"),
    [(6, only_ground), (20, only_ground), (6, lambda c: np.where(c == 2, 2, 5))],
)
def test_structures_are_known_by_their_shape(tmp_path, density, recode):
    survey = survey_of(
        village(density=density).write(tmp_path / "a.las", recode=recode), tmp_path, **RULES
    )
    assert_trees(survey)
    assert warned(survey, "by their shape", "roofs", "wires")


def test_a_tree_over_a_roof_stays_and_so_do_smooth_crowns_and_rows(tmp_path):
    row = [(x, 60) for x in range(5, 62, 5)]
    scene = (
        Scene()
        .houses(hipped=False)
        .trees([(22, 37)])
        .trees([(20, 14), (45, 14)], radius=8, noise=0.03)
    )
    path = scene.trees(row, radius=2.4, noise=0.03).write(
        tmp_path / "a.las", "1.4", False, only_ground
    )
    survey = survey_of(path, tmp_path, top_window="2:4", **RULES)
    assert_trees(survey, [(22, 37), (20, 14), (45, 14), *row])


def test_water_serves_as_ground(tmp_path):
    lake = Scene(terrain=lambda x, y: 300 + np.clip(np.abs(y - 45) - 15, 0, 6))
    lake.classes[np.abs(lake.y - 45) < 15] = 9
    lake.trees().write(tmp_path / "tiles/shore.las")
    water = Scene(terrain=lambda x, y: 300 + 0 * x)
    water.write(tmp_path / "tiles/water.las", recode=lambda c: c + 7, east=200)
    survey = survey_of(tmp_path / "tiles", tmp_path, **RULES)
    assert_trees(survey)
    assert warned(survey, "Taken as ground", "water") and not warned(survey, "No point is class")


@pytest.mark.parametrize("roughness", [0, 0.15])
def test_the_edge_of_a_cliff_is_no_tree(tmp_path, roughness):
    scene = Scene(terrain=lambda x, y: 300 + np.clip((y - 41) * 12, 0, 25)).trees()
    scene.z += scene.random.normal(0, roughness, len(scene.z))
    path = scene.write(tmp_path / "a.las", recode=np.ones_like)
    assert_trees(survey_of(path, tmp_path, **RULES))


@pytest.mark.parametrize(("height", "share"), [(60, 0.3), (35, 0.15), (80, 0.9)])
def test_fog_and_birds_are_no_trees(tmp_path, height, share):
    scene = Scene().trees()
    clump = scene.box(26, 11, 38, 26) & (scene.random.random(len(scene.x)) < share)
    path = scene.add(clump, height, 1, noise=1.5).write(tmp_path / "a.las")
    survey = survey_of(path, tmp_path, **RULES)
    assert survey.crowns.height.max() < 17 and len(survey.crowns) >= len(TREES)
    assert warned(survey, "fog or birds")


def test_a_giant_with_a_bare_stem_is_no_fog(tmp_path):
    path = Scene().trees([(30, 30)], height=45, radius=6).write(tmp_path / "a.las")
    assert_trees(survey_of(path, tmp_path, **RULES), [(30, 30)], 45)
