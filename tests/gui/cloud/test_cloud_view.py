import json
import os
import subprocess
import sys

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QToolButton

from tests.gui.map.hands import (
    RIGHT,
    SHIFT,
    Mouse,
    large_central_crowns,
    on_map,
    pixels,
    rgb,
    top_of,
)
from treespecies_app.core.errors import Refusal
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.progress import Progress
from treespecies_app.export.files import export_crowns
from treespecies_app.gui.cloud import context, drawing, menu
from treespecies_app.gui.cloud.colouring import MODES
from treespecies_app.gui.map.scales import SPECTRUM
from treespecies_app.gui.shell.workspace import Workspace
from treespecies_app.gui.waveform.crown_panel import VoxelView
from treespecies_app.project.crown_table import crown_table, map_colours
from treespecies_app.project.project import Project


@pytest.fixture
def rest(settle):
    def wait(workspace):
        settle()
        while workspace.busy:
            settle()
        return workspace.cloud

    return wait


@pytest.fixture
def workspace(demo_session, show, rest):
    workspace = show(Workspace(demo_session), 900, 480)
    assert not rest(workspace).canvas.drawing.failure
    return workspace


@pytest.fixture
def mouse(workspace):
    return Mouse(workspace.cloud.canvas)


def apex_pixels(cloud, rows):
    """Where the highest point of each crown is in the picture, worked out without OpenGL."""
    view, canvas = cloud.display.cloud.view, cloud.canvas
    highest = [np.argmax(np.where(view.crown == row, view.points.z, -np.inf)) for row in rows]
    places = np.column_stack([view.points.x, view.points.y, view.points.z])[highest]
    return canvas.camera.project(places, canvas.size_in_pixels)


def from_above(workspace, mouse, rest):
    workspace.cloud.menu.stems.setChecked(False)
    mouse.press(Qt.Key.Key_U)
    return rest(workspace)


def test_crowns_are_drawn_in_place_in_the_colour_of_their_species(session, workspace, mouse, rest):
    workspace.cloud.menu.lighting.setChecked(False)
    cloud, project = from_above(workspace, mouse, rest), session.project
    rows, palette = large_central_crowns(project.crowns), map_colours(project)
    across, down = apex_pixels(cloud, rows).astype(int).T
    expected = [rgb(palette[name]) for name in crown_table(project, rows)["species"]]
    error = np.abs(pixels(cloud.canvas)[down, across] - expected).max(axis=1)
    assert (error < 25).mean() > 0.85


def test_lighting_darkens_what_lies_behind_an_edge(workspace, rest):
    lit = pixels(workspace.cloud.canvas)
    workspace.cloud.menu.lighting.setChecked(False)
    darkening = (pixels(rest(workspace).canvas) - lit).sum(axis=2)
    assert darkening.min() == 0
    assert (darkening > 60).mean() > 0.05


def test_each_colouring_has_its_own_picture_and_legend(workspace, rest):
    pictures, titles = set(), set()
    for mode in MODES:
        workspace.cloud.colour_by(mode)
        pictures.add(pixels(rest(workspace).canvas.drawing.image).tobytes())
        titles.add(workspace.cloud.canvas.legend[0].title)
    assert len(pictures) == len(titles) == len(MODES)


def test_a_click_picks_the_crown_and_lights_it_up(session, workspace, mouse, rest):
    cloud = from_above(workspace, mouse, rest)
    rows = large_central_crowns(session.project.crowns)[:2]
    first, second = apex_pixels(cloud, rows)
    before = pixels(cloud.canvas.drawing.image).sum(axis=2)
    mouse.click(first)
    assert session.selection.tolist() == [rows[0]]
    change = pixels(rest(workspace).canvas.drawing.image).sum(axis=2) - before
    assert change[int(first[1]), int(first[0])] > 0 > change[int(second[1]), int(second[0])]
    assert workspace.map.stack.selection.picture is not None
    mouse.click(second, SHIFT)
    assert set(session.selection) == set(rows)
    mouse.click((2, 2))
    assert not len(session.selection)


def test_isolating_shows_only_the_selected_crown(session, workspace, mouse, rest):
    crowns = session.project.crowns
    row = large_central_crowns(crowns)[0]
    on_map(workspace.map).click(top_of(crowns, row))
    mouse.press(Qt.Key.Key_I)
    mouse.press(Qt.Key.Key_E)
    cloud = rest(workspace)
    assert set(cloud.display.cloud.view.crown) == {row}
    down, across = np.nonzero(pixels(cloud.canvas.drawing.image).any(axis=2))
    assert np.ptp(down) > 0.8 * cloud.canvas.height() > np.ptp(across)
    mouse.click((2, 2))
    assert session.selection.tolist() == [row]
    mouse.press(Qt.Key.Key_I)
    assert len(set(rest(workspace).display.cloud.view.crown)) > len(crowns) / 2


def test_field_stems_stand_on_the_ground_as_tall_as_measured(session, workspace, rest):
    shown, trees = workspace.cloud.display, session.project.field
    poles = shown.scene.triangles.reshape(2, len(shown.stems), 36, 4)[0, :, :, 2]
    assert len(poles) > 50
    assert np.allclose(np.ptp(poles, axis=1), trees.height[shown.stems], atol=0.01)
    view = shown.cloud.view
    nearest = np.hypot(
        view.points.x - trees.x[shown.stems[0]], view.points.y - trees.y[shown.stems[0]]
    ).argmin()
    ground = view.points.z[nearest] - view.height[nearest]
    assert abs(poles[0].min() + shown.scene.origin[2] - ground) < 0.5
    before = pixels(workspace.cloud.canvas)
    workspace.cloud.menu.stems.setChecked(False)
    assert (pixels(rest(workspace).canvas) != before).any(axis=2).sum() > 200


def test_the_mouse_orbits_pans_zooms_and_sets_the_pivot(session, workspace, mouse, rest):
    canvas = workspace.cloud.canvas
    start, before = canvas.camera, pixels(canvas)
    mouse.drag((200, 200), (230, 210), (300, 225))
    assert (canvas.camera.azimuth, canvas.camera.elevation) == (65, 42)
    assert (pixels(rest(workspace).canvas) != before).any(axis=2).mean() > 0.2
    assert not len(session.selection)

    def pixel_of_target():
        return canvas.camera.project(np.array(start.target), canvas.size_in_pixels)[0]

    middle = pixel_of_target()
    mouse.drag((200, 200), (220, 170), button=RIGHT)
    assert np.allclose(pixel_of_target() - middle, (20, -30))
    mouse.scroll(pixel_of_target(), 3)
    assert canvas.camera.span < start.span / 1.5
    assert np.allclose(pixel_of_target() - middle, (20, -30), atol=1)
    rest(workspace)
    aimed = canvas.camera
    mouse.double_click((150, 250))
    pivot = aimed.project(np.array(canvas.camera.target), canvas.size_in_pixels)[0]
    assert np.allclose(pivot, (150, 250), atol=10)


def test_it_follows_the_map_unless_told_not_to(workspace, rest):
    workspace.map.canvas.zoom(3)
    points, seen = rest(workspace).display.cloud.view.points, workspace.map.bounds
    assert seen.grown(0.01).contains(points.x, points.y).all()
    assert np.ptp(points.x) > 0.95 * seen.width
    workspace.cloud.menu.following.setChecked(False)
    workspace.map.canvas.pan(100, 0)
    assert rest(workspace).area == seen == workspace.map.overlay.cloud_area


def test_it_keeps_to_the_budget_and_refines_where_the_camera_rests(
    workspace, mouse, rest, monkeypatch
):
    monkeypatch.setitem(menu.BUDGETS, "1 million points", 5_000)
    cloud = from_above(workspace, mouse, rest)
    coarse = cloud.display.scene
    mouse.scroll((200, 220), 7)
    camera = cloud.canvas.camera
    fine = rest(workspace).display.scene
    assert len(coarse.points) <= 5_000 and len(fine.points) <= 5_000
    assert fine.spacing < coarse.spacing / 2
    assert cloud.canvas.camera == camera
    mouse.press(Qt.Key.Key_Home)
    assert rest(workspace).display.cloud.request.area == cloud.area


def test_a_moving_camera_draws_a_sample_and_a_resting_one_nothing(
    qtbot, workspace, mouse, rest, monkeypatch
):
    monkeypatch.setattr(drawing, "_TURN_SECONDS", 1e-9)
    picture, counts = workspace.cloud.canvas.drawing, []
    workspace.cloud.canvas.redraw()
    rest(workspace)
    picture.drawn.connect(lambda: counts.append(picture.points_drawn))
    mouse.drag((200, 200), (230, 210))
    rest(workspace)
    assert counts[0] < counts[-1] == len(picture.scene.points)
    with qtbot.assertNotEmitted(picture.drawn, wait=100):
        workspace.cloud.canvas.repaint()


def test_either_view_can_stand_alone_and_that_is_remembered(session, workspace, show, rest):
    (button,) = (each for each in workspace.findChildren(QToolButton) if each.text() == "Hide 3D")
    Mouse(button).click((5, 5))
    assert button.text() == "Show 3D"
    workspace.map.stack.crowns.setOpacity(0.25)
    workspace.cloud.menu.flat.setChecked(True)
    state, earlier = json.loads(json.dumps(workspace.save_state())), workspace.cloud.display
    workspace.map.canvas.zoom(2)
    assert rest(workspace).display is earlier
    assert workspace.map.width() == workspace.width()
    workspace.show_map.trigger()
    assert rest(workspace).isVisible() and not workspace.map.isVisible()
    assert workspace.cloud.display is not earlier
    other = Workspace(session)
    other.restore_state(state)
    show(other)
    assert other.save_state()["switches"] == state["switches"]
    assert not other.cloud.isVisible() and other.map.stack.crowns.opacity() == 0.25


def test_voxels_are_cubes_coloured_by_value(qtbot, show):
    view = show(VoxelView(), 400, 300)
    view.drawing.lighting = False
    centres = np.array([[500_000.0, 6e6, 5], [500_000.25, 6e6, 5]])
    view.show_voxels(centres, (0.25, 0.25, 0.1), np.array([1.0, 9.0]), "Energy")
    qtbot.waitUntil(lambda: view.drawing.complete)
    across, down = view.camera.project(centres, view.size_in_pixels).astype(int).T
    assert np.array_equal(pixels(view)[down, across], [rgb(SPECTRUM[0]), rgb(SPECTRUM[-1])])


WITHOUT_OPENGL = """
import sys
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from treespecies_app.gui.shell.workspace import Workspace
from treespecies_app.gui.session import Session
from treespecies_app.project.project import Project

application, session = QApplication([]), Session()
session.set_project(Project.open(sys.argv[1]))
workspace = Workspace(session)
workspace.show()
while session.busy or workspace.busy or not workspace.map.stack.crowns.picture:
    QTest.qWait(20)
QTest.mouseClick(workspace.cloud.canvas, Qt.MouseButton.LeftButton)
workspace.grab().save(sys.argv[2])
print(workspace.cloud.canvas.drawing.failure)
session.set_project(None)
"""


def test_without_opengl_the_map_works_and_the_pane_says_why(demo_copy, tmp_path):
    no_opengl = {"QT_XCB_GL_INTEGRATION": "none"}
    if sys.platform != "linux":
        no_opengl = {"QT_QPA_PLATFORM": "offscreen"}
    command = [sys.executable, "-c", WITHOUT_OPENGL, demo_copy, tmp_path / "window.png"]
    done = subprocess.run(
        command, env=os.environ | no_opengl, capture_output=True, text=True, timeout=300, check=True
    )
    assert "needs OpenGL" in done.stdout and "Everything else works" in done.stdout
    assert "Traceback" not in done.stderr
    picture = pixels(QImage(str(tmp_path / "window.png")))
    left, right = np.array_split(picture[40:], [int(picture.shape[1] * 0.55)], axis=1)
    assert len(np.unique(left.reshape(-1, 3), axis=0)) > 5_000
    assert (right.sum(axis=2) < 300).sum() > 100  # the text


def test_a_failing_driver_switches_only_the_pane_off(workspace, mouse, rest, monkeypatch):
    monkeypatch.setattr(context.QOpenGLContext, "makeCurrent", lambda *_: False)
    mouse.drag((200, 200), (230, 210))
    assert "refused to draw" in rest(workspace).canvas.drawing.failure
    mouse.click((200, 200))
    assert workspace.cloud.canvas.drawing.image is None


def test_points_that_cannot_be_read_are_explained_in_the_pane(
    session, workspace, rest, monkeypatch
):
    def refuse(*_):
        raise Refusal("forest.laz", "There is no such file.", "Put it back.")

    monkeypatch.setattr(session.project.survey, "points", refuse)
    workspace.map.canvas.zoom(2)
    assert rest(workspace).canvas.note == "forest.laz: There is no such file. Put it back."
    assert workspace.cloud.canvas.drawing.image is None


def test_without_a_point_cloud_the_map_shows_the_image(session, demo_project, tmp_path, show, rest):
    project = Project.create(tmp_path / "images only")
    export_crowns(demo_project, tmp_path / "crowns.gpkg", Progress())
    project.configure(Inputs(images=demo_project.inputs.images, crowns=tmp_path / "crowns.gpkg"))
    project.update(until="crowns")
    session.set_project(project)
    workspace = show(Workspace(session))
    assert rest(workspace).canvas.note == "This project has no heights."
    assert pixels(workspace.map.stack.image.picture.image).std() > 20
    row = large_central_crowns(project.crowns)[0]
    on_map(workspace.map).click(top_of(project.crowns, row))
    assert session.selection.tolist() == [row]
    assert "from a file" in workspace.tool_actions[4].toolTip()
    assert not workspace.tool_actions[4].isEnabled()


def test_a_section_shows_a_strip_whose_crowns_can_be_picked_and_measured(
    session, workspace, mouse, rest
):
    crowns, canvas = session.project.crowns, workspace.cloud.canvas
    row = large_central_crowns(crowns)[0]
    top, along = np.array(top_of(crowns, row)), np.array([12, 9])
    on_map(workspace.map).press(Qt.Key.Key_C)
    on_map(workspace.map).drag(top - along, top, top + along)
    cloud = rest(workspace)
    points = cloud.display.cloud.view.points
    aside = (np.column_stack([points.x, points.y]) - top) @ (-0.6, 0.8)
    assert 2 < np.abs(aside).max() < 3
    assert np.allclose(canvas.camera.axes()[0], (0.8, 0.6, 0), atol=0.03)
    (apex,) = apex_pixels(cloud, [row])
    mouse.click(apex)
    assert session.selection.tolist() == [row]
    mouse.press(Qt.Key.Key_M)
    mouse.click(apex)
    nearest = np.hypot(points.x - top[0], points.y - top[1]) + 99 * (
        cloud.display.cloud.view.height > 0.5
    )
    foot = np.array([points.x, points.y, points.z])[:, nearest.argmin()]
    mouse.click(canvas.camera.project(foot, canvas.size_in_pixels)[0])
    assert float(canvas.ruler.text.split(", ")[1].split()[0]) == pytest.approx(
        crowns.height[row], abs=2
    )
    mouse.press(Qt.Key.Key_Escape)
    assert rest(workspace).display.cloud.request.section is None


def test_each_size_of_points_can_be_chosen(workspace, rest):
    cloud = workspace.cloud
    for title, scale in menu.DOT_SCALES.items():
        cloud.menu.switches[title].trigger()
        assert rest(workspace).canvas.drawing.dot_scale == scale
