"""Class roles, doubtful crowns and a drawn area, in the window."""

import numpy as np
import pytest

from tests.gui.map.hands import on_map
from tests.gui.user import words_in
from tests.survey.scenes import SOUTH, TREES, WEST, Scene
from treespecies_app.gui.data.classes_dialog import ClassesDialog
from treespecies_app.project.project import Project


@pytest.fixture
def village(user, tmp_path):
    scene = Scene().trees().houses(hipped=False)
    hips = np.maximum(np.abs(scene.x - 55), np.abs(scene.y - 60))
    user.session.set_project(Project.create(tmp_path / "project"))
    user.project.configure(settings={"segmenter": "rules", "smoothing": 0.7})
    user.settle()
    user.drop(scene.add(hips < 2.5, 5 - 0.4 * hips, 1).write(tmp_path / "a.las"))
    user.settle()


def find_crowns(user):
    user.press("Shift+F5")
    user.settle()
    return len(user.project.crowns)


def test_a_class_gets_another_role(user, village):
    user.click(user.go_to_step("Data").cards[0].classes)
    dialog = user.dialog(ClassesDialog)
    assert "Building" in words_in(dialog)
    assert dialog.choices[6].currentText() == "Automatic: leave out"
    user.choose(dialog.choices[1], "Leave out")
    user.accept(ClassesDialog)
    user.settle()
    assert user.project.settings.reading.class_roles == "1=ignore"
    assert find_crowns(user) == len(TREES)


def test_doubtful_crowns_are_dropped_and_an_area_is_drawn(user, village):
    assert find_crowns(user) == len(TREES) + 1
    user.session.panel_requested.emit("doubtful")
    user.settle()
    assert "It may be no tree" in words_in(user.window)
    user.press("Shift+Del")
    user.settle()
    assert len(user.project.crowns) == len(TREES)

    view = user.bench.workspace.map
    view.canvas.show_bounds(user.project.survey.bounds)
    mouse, corners = (
        on_map(view),
        np.array([(3, 3), (32, 3), (32, 28), (3, 28)]) + np.array([WEST, SOUTH]),
    )
    user.press("J")
    for corner in corners[:-1]:
        mouse.click(corner)
    mouse.double_click(corners[-1])
    user.settle()
    assert len(user.project.crowns) == 4
    assert "only trees inside it" in words_in(user.go_to_step("Data"))
