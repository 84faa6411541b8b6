"""From the start page to the shapefile, with mouse and keyboard alone."""

import threading

import numpy as np
import pyogrio
import pytest
from pyproj import CRS
from PySide6.QtCore import Qt

from tests.gui.user import words_in
from treespecies_app.gui.data.columns_dialog import ColumnsDialog
from treespecies_app.gui.shell.export_dialog import ExportDialog
from treespecies_app.gui.shell.problems import RefusalDialog
from treespecies_app.gui.shell.projects import NewProjectDialog
from treespecies_app.project import modelling
from treespecies_app.simulate.forest import write_forest


def read_map(path):
    about, _, _, columns = pyogrio.raw.read(path)
    return CRS(about["crs"]).to_epsg(), dict(zip(about["fields"], columns, strict=True))


def confirm_field_columns(user):
    user.settle()
    user.accept(ColumnsDialog)
    user.settle()


def export_shapefile(user):
    user.click(user.bench.steps.export_button)
    user.accept(ExportDialog)
    user.settle()
    return read_map(user.project.folder / "export" / "crowns.shp")


def choose_classifier(user, name):
    box = user.go_to_step("Model").form.editors["model"].box
    box.setFocus()
    user.press("Home")
    for _ in range(box.findData(name)):
        user.press("Down")
    assert user.project.settings.learning.model == name


def test_chablais_from_dropped_files_to_a_shapefile(user, data):
    user.drop(data / "chablais" / "lidar", data / "chablais" / "field.csv")
    user.accept(NewProjectDialog)
    confirm_field_columns(user)
    assert user.step_states() == ["done", "todo", "todo", "todo", "todo"]
    assert "Press Run" in user.bench.steps.advice.text()

    user.click(user.bench.steps.run_button)
    assert user.step_states() == ["done", "done", "done", "done", "todo"]
    accuracy = user.project.run.evaluation.accuracy
    bars = user.go_to_results("Accuracy").view.bars
    assert bars.isVisible()
    assert [line[0] for line in bars.texts()] == list(accuracy.classes)
    assert bars.texts()[0][1].startswith(f"{100 * accuracy.producer[0].value:.0f} % of ")

    epsg, fields = export_shapefile(user)
    assert (epsg, len(fields["species"])) == (2154, len(user.project.crowns))
    assert set(accuracy.classes) <= set(fields["species"])
    assert user.step_states() == ["done"] * 5


@pytest.mark.parametrize("content", [b"", b"LASF and then nonsense"])
def test_an_unreadable_file_gets_one_dialog_and_changes_nothing(
    demo_user, tmp_path, failures, content
):
    (tmp_path / "bad.laz").write_bytes(content)
    inputs, states = demo_user.project.inputs, demo_user.step_states()
    demo_user.drop(tmp_path / "bad.laz")
    words = words_in(demo_user.dialog(RefusalDialog))
    refusal = failures.pop()
    assert "bad.laz" in words and refusal.cause in words and refusal.remedy in words
    demo_user.accept(RefusalDialog)
    assert (demo_user.project.inputs, demo_user.step_states()) == (inputs, states)


def test_trees_outside_the_cloud_are_not_taken(demo_user, tmp_path):
    (tmp_path / "far.csv").write_text("x,y,species\n400000,5000000,Oak\n400010,5000010,Ash\n")
    inputs = demo_user.project.inputs
    demo_user.drop(tmp_path / "far.csv")
    demo_user.settle()
    dialog = demo_user.dialog(ColumnsDialog)
    assert dialog.problem.isVisible() and not dialog.accept_button.isEnabled()
    demo_user.press("Esc")
    assert demo_user.project.inputs == inputs


@pytest.fixture
def held_training(monkeypatch):
    """While this event is set, training waits at its start, where it can be cancelled."""
    held, make_run = threading.Event(), modelling.make_run

    def wait_then_train(*arguments):
        while held.is_set():
            arguments[-1].step("Training", 1, 10)
            threading.Event().wait(0.01)
        return make_run(*arguments)

    monkeypatch.setattr(modelling, "make_run", wait_then_train)
    return held


@pytest.mark.parametrize("site", ["simulated", "lysva"])
def test_a_day_of_labelling(user, site, request, tmp_path, held_training):
    user.click(user.window.start_page.new_button)
    user.answer("Day one")
    user.settle()
    if site == "simulated":
        files = write_forest(tmp_path, trees=150, image=False)
        user.drop(files.lidar, files.field)
        confirm_field_columns(user)
    else:
        folder = request.getfixturevalue("data") / "lysva"
        user.drop(folder / "lidar", folder / "field.csv")
        confirm_field_columns(user)
        page = user.go_to_step("Data")
        page.reading.header.setChecked(True)
        user.type(page.form.editors["crs"].field, "EPSG:32640", then=Qt.Key.Key_Return)
    user.settle()
    user.press("Shift+F5")
    user.settle()
    project, count = user.project, len(user.project.crowns)
    first, second = (species.name for species in project.labels.species[:2])

    # Label two crowns, each of which leads to the next, and take back a third.
    user.press("N")
    user.settle()
    (one,) = user.session.selection
    assert one not in project.labels.rows
    user.press("2")
    (two,) = user.session.selection
    user.press("1")
    (three,) = user.session.selection
    user.press("1")
    user.press("Ctrl+Z")
    assert three not in project.labels.rows
    keys = project.crowns.keys[[one, two]]

    # Delete a top, undo that, and redo it.
    user.session.select([three], reveal=True)
    user.settle()
    user.click_crown(three)
    user.press("X")
    user.click_crown(three)
    for key, crowns in (("V", count - 1), ("Ctrl+Z", count), ("Ctrl+Y", count - 1)):
        user.press(key)
        user.settle()
        assert len(project.crowns) == crowns

    # Flag a label in the table.
    table = user.go_to_results("Samples").table
    user.click_line(table, 0)
    table.setFocus()
    flagged = user.session.selection.tolist()
    user.press("F")
    assert project.labels.rows[project.labels.flagged].tolist() == flagged

    # Label while training runs, then cancel it.
    choose_classifier(user, "svm")
    held_training.set()
    user.click(user.bench.steps.run_button)
    user.wait_until(lambda: any(job.stage.name == "Training" for job in user.session.jobs.jobs))
    assert not user.bench.steps.run_button.isEnabled()
    labelled = len(project.labels)
    user.press("N")
    user.press("1")
    assert len(project.labels) == labelled + 1
    user.press("Shift+N")
    user.press("Del")
    assert len(project.labels) == labelled
    user.click(user.window.status.progress.cancel_button)
    assert user.step_states()[3] == "todo"

    held_training.clear()
    user.press("F5")
    assert user.step_states()[3] == "done"
    epsg, fields = export_shapefile(user)
    assert epsg == {"simulated": 32633, "lysva": 32640}[site]
    assert np.array_equal(fields["crown_id"], np.arange(1, count))
    assert fields["label"][project.crowns.rows_of(keys)].tolist() == [second, first]
    assert all(fields["species"])
