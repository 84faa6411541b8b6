import numpy as np
import shapely
from PySide6.QtCore import Qt

from tests.gui.map.hands import CONTROL, RIGHT, SHIFT, large_central_crowns, pixels, top_of


def middle(project):
    return np.array([project.crowns.x.mean(), project.crowns.y.mean()])


def assert_selected_inside(session, outline):
    """Tops within two pixels of the outline may fall on either side."""
    crowns, shape = session.project.crowns, shapely.Polygon(outline)
    surely, perhaps = (
        set(np.flatnonzero(shapely.contains_xy(shape.buffer(by), crowns.x, crowns.y)))
        for by in (-0.25, 0.25)
    )
    assert len(surely) > 3
    assert surely <= set(session.selection) <= perhaps


def test_clicks_select_add_toggle_and_clear(session, project, view, mouse):
    first, second = large_central_crowns(project.crowns)[:2]
    mouse.click(top_of(project.crowns, first))
    assert session.selection.tolist() == [first]
    mouse.click(top_of(project.crowns, second), SHIFT)
    assert set(session.selection) == {first, second}
    mouse.click(top_of(project.crowns, first), CONTROL)
    assert session.selection.tolist() == [second]
    mouse.click(top_of(project.crowns, first), CONTROL)
    assert set(session.selection) == {first, second}
    mouse.click(view.canvas.visible().place_at(3, 300))
    assert not len(session.selection)


def test_a_selected_crown_is_outlined_and_nothing_else_changes(session, project, view, rest):
    row, before = large_central_crowns(project.crowns)[0], pixels(view.canvas)
    session.select([row])
    down, across = np.nonzero((pixels(rest(view).canvas) != before).any(axis=2))
    viewport = view.canvas.visible()
    changed = (
        *viewport.place_at(across.min(), down.max()),
        *viewport.place_at(across.max(), down.min()),
    )
    assert np.allclose(changed, project.crowns.outlines.boxes[row], rtol=0, atol=4 * viewport.pixel)


def test_a_box_selects_the_tops_inside_and_ctrl_takes_them_away(session, project, mouse):
    low, high = middle(project) - 15, middle(project) + 12
    mouse.press(Qt.Key.Key_B)
    mouse.drag(high, middle(project), low)
    assert_selected_inside(session, shapely.box(*low, *high).exterior.coords)
    mouse.drag(low - 1, high + 1, modifiers=CONTROL)
    assert not len(session.selection)


def test_a_lasso_follows_a_concave_outline(session, project, mouse):
    outline = middle(project) + np.array([(-20, -20), (20, -20), (20, 20), (0, -8), (-20, 20)])
    mouse.press(Qt.Key.Key_L)
    mouse.drag(*outline)
    assert_selected_inside(session, outline)


def test_a_lasso_by_corners_can_step_back_and_be_abandoned(session, project, view, mouse):
    outline = middle(project) + np.array([(-20, -20), (20, -20), (0, 20)])
    mouse.press(Qt.Key.Key_L)
    mouse.click(outline[2])
    mouse.press(Qt.Key.Key_Escape)
    for corner in (*outline, middle(project) + np.array([-25, 25])):
        mouse.click(corner)
    mouse.press(Qt.Key.Key_Backspace)
    assert not len(session.selection)
    mouse.click(outline[0], button=RIGHT)
    assert_selected_inside(session, outline)
    mouse.press(Qt.Key.Key_Escape)
    assert view.canvas.tool is view.tools.first


def test_dragging_pans_and_the_wheel_zooms_about_the_pointer(session, project, view, mouse):
    place, before = middle(project) + 10, view.canvas.visible()
    mouse.drag(place, place + 3, place + np.array([9, -5]))
    moved = view.canvas.visible()
    shift = moved.west - before.west, moved.north - before.north
    assert np.allclose(shift, (-9, 5), atol=2 * before.pixel)
    assert not len(session.selection)
    mouse.scroll(place, 3)
    zoomed = view.canvas.visible()
    assert zoomed.pixel < moved.pixel / 1.5
    assert (zoomed.point_of(place) - moved.point_of(place)).manhattanLength() < 2
    mouse.press(Qt.Key.Key_Home)
    assert np.allclose(view.bounds, before.bounds, rtol=0, atol=1e-6)


def test_revealing_moves_the_map_only_when_it_must(session, project, view):
    crowns, before = project.crowns, view.bounds
    session.select(large_central_crowns(crowns)[:1], reveal=True)
    assert view.bounds == before
    view.canvas.zoom(4)
    pixel = view.canvas.visible().pixel
    assert not view.bounds.contains(*top_of(crowns, 0))
    session.select([0], reveal=True)
    assert view.bounds.contains(*top_of(crowns, 0))
    assert np.isclose(view.canvas.visible().pixel, pixel)
    view.canvas.zoom(0.001)
    session.select([1], reveal=True)
    assert view.bounds.width < 100


def test_hovering_tells_of_crowns_field_trees_and_coordinates(qtbot, session, project, view, mouse):
    crowns, trees = project.crowns, project.field
    row = next(r for r in large_central_crowns(crowns) if r not in project.labels.crown_of_tree)
    mouse.move(top_of(crowns, row))
    qtbot.waitUntil(lambda: view.overlay.hover is not None)
    assert view.overlay.hover.lines[0].startswith(f"Crown {row + 1}, tree ")
    assert view.overlay.hover.lines[1].startswith(f"{crowns.height[row]:.1f} m high")
    shown = [float(axis) for axis in view.coordinates.text().split(",")]
    assert np.allclose(shown, top_of(crowns, row), rtol=0, atol=0.3)
    assert any("Predicted" in line for line in view.overlay.hover.lines)
    session.set_queue(crowns.keys[:3].tolist(), blind=True)
    mouse.move(np.add(top_of(crowns, row), 0.2))
    qtbot.waitUntil(lambda: not any("Predicted" in line for line in view.overlay.hover.lines))
    mouse.move((trees.x[0], trees.y[0]))
    qtbot.waitUntil(lambda: trees.species[0] in view.overlay.hover.lines)


def test_a_selection_out_of_sight_or_too_small_to_outline(session, project, view, rest):
    row, viewport = large_central_crowns(project.crowns)[0], view.canvas.visible()
    session.select([row])
    view.canvas.look_at(middle(project) + 5000, viewport.pixel)
    assert not pixels(rest(view).stack.selection.picture.image).any()
    view.canvas.look_at(top_of(project.crowns, row), 20)
    assert (pixels(rest(view).stack.selection.picture.image) == 255).all(axis=2).sum() > 15
