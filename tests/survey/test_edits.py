"""Edits are applied locally, and give what a whole run with them would."""

import shutil

import numpy as np
import pytest

from tests.survey.helpers import assert_same_crowns, record_calls, survey_of
from treespecies_app.cache.arrayfile import ArrayFile
from treespecies_app.canopy.delineate import delineate
from treespecies_app.canopy.surfaces import build_surfaces
from treespecies_app.core.crowns import CrownEdit, Crowns
from treespecies_app.core.progress import Progress
from treespecies_app.survey import patches, scheduler
from treespecies_app.survey.crown_map import load_survey
from treespecies_app.survey.tile_result import TileResult


@pytest.fixture
def folder(clean, tmp_path):
    return shutil.copytree(clean.store.folder, tmp_path / "survey")


@pytest.fixture
def edits(clean):
    """The second and third work on the result of the first; the fourth lies apart."""
    crowns = clean.crowns
    apexes = list(zip(crowns.x.tolist(), crowns.y.tolist(), strict=True))
    near = np.argsort(np.hypot(crowns.x - crowns.x[20], crowns.y - crowns.y[20]))
    x, y = apexes[-20]
    return [
        CrownEdit(1, "remove_top", (apexes[near[0]],)),
        CrownEdit(2, "merge", (apexes[near[1]], apexes[near[2]])),
        CrownEdit(3, "remove_top", (apexes[near[3]],)),
        CrownEdit(4, "draw", ((x - 4, y - 4), (x + 4, y - 4), (x, y + 5))),
    ]


def test_patches_equal_the_whole_forest_edited_at_once(forest_file, clean, folder, edits):
    survey = survey_of(forest_file, folder, edits=edits)
    box = clean.bounds.grown(clean.plan.buffer)
    surfaces = build_surfaces(clean.points(box, 10**7, Progress()).points, box, clean.plan)
    expected = delineate(surfaces, box, clean.plan, edits).tile
    assert survey.unfitted_edits == ()
    assert len(survey.crowns) < len(clean.crowns)
    np.testing.assert_array_equal(survey.crowns.keys, expected.crowns.keys)
    np.testing.assert_array_equal(survey.crowns.outlines.wkb, expected.crowns.outlines.wkb)
    grown = survey.grown_outlines(np.arange(len(survey.crowns)))
    np.testing.assert_array_equal(grown.wkb, expected.grown.wkb)


def test_an_edit_costs_one_patch_and_its_undoing_none(
    forest_file, clean, folder, edits, monkeypatch
):
    tiles = record_calls(monkeypatch, scheduler, "run_tile")
    patched = record_calls(monkeypatch, patches, "run_tile")
    for count in (1, 2, 3, 2, 1, 0):
        survey = survey_of(forest_file, folder, edits=edits[:count])
    assert (len(tiles), len(patched)) == (0, 3)
    assert_same_crowns(survey, clean)


def test_edits_are_stored_apart_and_read_as_one_survey(forest_file, clean, folder, edits):
    far = clean.crowns.x[-1], clean.crowns.y[-1]
    survey_of(forest_file, folder, edits=[*edits[:2], CrownEdit(3, "drop", (far,))])
    survey = load_survey(folder)
    stored = [ArrayFile(path) for path in (folder / "surveys").iterdir()]
    made, found = sorted((TileResult.read(file) for file in stored), key=lambda p: len(p.crowns))
    assert 0 < len(made.crowns) < len(found.crowns) == len(clean.crowns)
    assert clean.crowns.keys[-1] not in survey.crowns.keys

    rows = np.random.default_rng(0).permutation(len(survey.crowns))
    both = Crowns.concatenate([found.crowns, made.crowns])
    latest = {key: row for row, key in enumerate(both.keys.tolist())}
    chosen = np.array([latest[key] for key in survey.crowns.keys[rows].tolist()])
    expected, taken = both.take(chosen), survey.crowns.take(rows)
    np.testing.assert_equal(taken.columns(), expected.columns())
    np.testing.assert_equal(vars(taken.outlines), vars(expected.outlines))
    values = np.vstack([found.features.values, made.features.values])[chosen]
    count = len(survey.features.names)
    np.testing.assert_equal(survey.features.take(rows).values, values[:, :count])
    np.testing.assert_equal(survey.features.column(found.features.names[1])[rows], values[:, 1])
    np.testing.assert_equal([v[rows] for v in survey.attributes.values()], list(values.T[count:]))
    part = survey.crowns.outlines.part(slice(3, len(rows) - 2))
    np.testing.assert_equal(vars(part), vars(survey.crowns.outlines.take(np.sort(rows)[3:-2])))
    sizes = np.diff(survey.crowns.outlines.offsets)
    np.testing.assert_equal(sizes[rows], np.diff(expected.outlines.offsets))


def test_features_follow_a_merge(forest_file, clean, folder, edits):
    survey = survey_of(forest_file, folder, edits=edits[1:2])
    before = clean.crowns.rows_of(survey.crowns.keys)
    merged = np.argmax(survey.crowns.area - clean.crowns.area[before])
    old, new = (np.nan_to_num(v) for v in (clean.features.values[before], survey.features.values))
    changed = np.flatnonzero((old != new).any(axis=1))
    assert merged in changed
    assert len(changed) < 20


def test_edits_that_fit_nothing_are_listed(forest_file, clean, folder):
    west, south, _, _ = clean.bounds
    places = (west - 20, south - 20), (west - 9000, south)
    edits = [CrownEdit(7 + number, "add_top", (place,)) for number, place in enumerate(places)]
    survey = survey_of(forest_file, folder, edits=edits)
    assert survey.unfitted_edits == (7, 8)
    assert_same_crowns(survey, clean)


def test_edits_survive_new_settings(forest_file, folder, edits):
    survey = survey_of(forest_file, folder, edits=edits[3:], segmenter="dalponte")
    assert survey.unfitted_edits == ()
    assert np.isclose(survey.crowns.area, 36).sum() >= 1
