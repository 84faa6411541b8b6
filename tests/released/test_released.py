"""Projects saved by earlier releases must open whole. Their archives never change."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.released.make import facts_of, pin_times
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


def test_its_models_still_give_their_answers(project):
    data = project.crown_data(np.arange(len(project.crowns)), with_pixels=True)
    assert len(project.runs) >= 11
    for run in project.runs:
        # Rounding differs between processors, which can turn a near tie.
        assert (run.model.predict(data).predicted == run.predicted).mean() > 0.95, run.title
