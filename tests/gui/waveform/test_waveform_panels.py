import numpy as np
import pytest
from PySide6.QtCore import Qt

from tests.waveforms.waveform_forest import waveform_project
from treespecies_app.gui.waveform.crown_panel import WaveformPanel
from treespecies_app.gui.waveform.sets_panel import FeatureSetsPanel
from treespecies_app.project.project import Project


@pytest.fixture
def waveform_session(session, tmp_path_factory):
    session.set_project(Project.open(waveform_project(tmp_path_factory)[0], read_only=True))
    return session


def test_the_selected_crown_shows_its_waveforms_and_voxels(waveform_session, show, settle, qtbot):
    session, panel = waveform_session, show(WaveformPanel(waveform_session), 760, 260)
    tallest = int(np.argmax(session.project.crowns.height))
    session.select([tallest])
    settle()
    heights, raw = panel.plot.raw.getData()
    assert f"Crown {tallest + 1}, waveform 1 of" in panel.caption.text()
    assert panel.plot.deconvolved.getData()[1].max() > raw.max()
    top = panel.plot.peaks.getData()[0].max()
    assert top == pytest.approx(session.project.crowns.height[tallest], abs=1)
    assert panel.voxels.isVisible()
    assert panel.voxels.drawing.scene is not None

    qtbot.keyClick(panel.slider, Qt.Key.Key_End)
    assert panel.plot.raw.getData()[0][0] < heights[0] - 2
    session.select([0, 1])
    settle()
    assert "Select one crown" in panel.note.text()
    assert not panel.plot.isVisible()


def test_a_survey_without_waveforms_says_so_and_still_shows_voxels(demo_user):
    demo_user.click_crown(int(np.argmax(demo_user.project.crowns.height)))
    panel = demo_user.go_to_results("Waveforms")
    assert "has no waveforms" in panel.note.text()
    assert panel.voxels.drawing.scene is not None


def test_each_analysis_fills_the_table(waveform_session, show, settle):
    panel = show(FeatureSetsPanel(waveform_session), 760, 260)
    table = panel.forms[0]
    conifers = {action.data() for action in table.conifers.actions() if action.isChecked()}
    assert {"Spruce", "Pine"} <= conifers <= {"Spruce", "Pine", "Fir"}
    table.sets.choose("Vaughn's groups")
    table.model.choose("bayes-mean")
    table.pairs.click()
    shown = []
    for analysis in range(3):
        panel.analysis.setCurrentIndex(analysis)
        assert not panel.save_button.isEnabled()
        panel.run_button.click()
        settle()
        shown.append((panel.table.texts(), panel.summary.text()))
    assert [row[0] for row in shown[0][0]][-2:] == ["fourier", "structure+voxel+fourier"]
    assert "Liddell's exact test gives p =" in shown[1][1]
    assert 0 < float(shown[2][0][0][1]) <= 1
    waveform_session.set_project(None)
    settle()
    assert panel.table.texts() == []
    assert not panel.run_button.isEnabled()


def test_a_table_is_saved_and_marked_when_the_labels_change(demo_user, tmp_path):
    panel = demo_user.go_to_results("Feature sets")
    panel.analysis.setCurrentIndex(2)
    demo_user.click(panel.run_button)
    demo_user.settle()
    demo_user.click(panel.save_button)
    demo_user.choose_file(tmp_path / "pairs.csv")
    assert "correlation" in (tmp_path / "pairs.csv").read_text("utf-8")
    demo_user.project.edit.clear(demo_user.project.labels.rows[:1])
    demo_user.settle()
    assert "have changed since" in panel.summary.text()
