"""Projects saved by earlier releases must open whole. Their archives never change."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.released.make import facts_of, facts_since_format_2, pin_times
from treespecies_app.analyses.species_shares import species_shares
from treespecies_app.project.project import Project
from treespecies_app.store.database import MIGRATIONS


@pytest.fixture(params=range(1, len(MIGRATIONS) + 1))
def project(request, tmp_path):
    shutil.unpack_archive(Path(__file__).with_name(f"format-{request.param}.zip"), tmp_path)
    pin_times(tmp_path)
    with Project.open(tmp_path) as project:
        yield project


def test_it_opens_with_all_that_it_held(project):
    assert facts_of(project) == json.loads((project.folder / "facts.json").read_text("utf-8"))
    project.edit.redo()
    assert "to be redone" in project.labels.note


@pytest.mark.parametrize("project", range(2, len(MIGRATIONS) + 1), indirect=True)
def test_it_keeps_its_tree_ids_stands_examples_and_accepted_labels(project):
    expected = json.loads((project.folder / "facts-2.json").read_text("utf-8"))
    assert any(expected["accepted"])
    assert expected["examples"]
    assert facts_since_format_2(project) == expected


def test_its_models_still_give_their_answers(project):
    data = project.crown_data(np.arange(len(project.crowns)), with_pixels=True)
    assert len(project.runs) >= 11
    for run in project.runs:
        # Rounding differs between processors, which can turn a near tie.
        assert (run.model.predict(data).predicted == run.predicted).mean() > 0.95, run.title


def test_nothing_in_it_is_out_of_date_also_after_another_setting_changes(project):
    assert not project.crowns_are_stale
    assert not project.run_is_stale
    project.configure(settings={"workers": 1})
    project.close()
    with Project.open(project.folder) as again:
        assert not again.crowns_are_stale
        assert not again.run_is_stale


def test_the_first_format_opens_read_only_and_is_left_as_it_is(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), tmp_path)
    pin_times(tmp_path)
    before = (tmp_path / "project.treespecies").read_bytes()
    with Project.open(tmp_path, read_only=True) as project:
        assert facts_of(project) == json.loads((tmp_path / "facts.json").read_text("utf-8"))
        assert not project.crowns_are_stale
    assert (tmp_path / "project.treespecies").read_bytes() == before


def test_its_species_shares_are_estimated_from_the_confusion_matrix(project):
    shares = species_shares(project)
    assert sum(shares.counts) == len(project.crowns)
    assert sum(each.value for each in shares.estimates) == pytest.approx(1)
