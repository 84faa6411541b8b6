import numpy as np
import pytest
import shapely
from PySide6.QtCore import Qt

from tests.gui.map.hands import large_central_crowns, top_of
from treespecies_app.gui.dialogs import Dialog
from treespecies_app.gui.editors import Choice
from treespecies_app.gui.map.view import MapView
from treespecies_app.project.project import Project


def distance_to_a_top(crowns, place):
    return np.hypot(crowns.x - place[0], crowns.y - place[1]).min()


def beside_the_top(crowns, row):
    """Inside the crown, towards the far end of its outline."""
    top, corners = (
        np.array(top_of(crowns, row)),
        shapely.get_coordinates(crowns.outlines.shapes([row])),
    )
    return top + 0.6 * (corners[np.hypot(*(corners - top).T).argmax()] - top)


def neighbours(crowns):
    row = large_central_crowns(crowns)[0]
    return np.argsort(np.hypot(crowns.x - crowns.x[row], crowns.y - crowns.y[row]))[:2]


def test_adding_a_top_grows_a_crown_and_undo_takes_it_back(project, view, mouse, rest):
    before = project.crowns
    place = beside_the_top(before, large_central_crowns(before)[0])
    mouse.press(Qt.Key.Key_A)
    mouse.click(place)
    rest(view)
    assert len(project.crowns) == len(before) + 1 == len(project.feature(project.feature_names[0]))
    assert distance_to_a_top(project.crowns, place) < distance_to_a_top(before, place)
    project.edit.undo()
    rest(view)
    assert np.array_equal(project.crowns.keys, before.keys)


def test_deleting_a_top_removes_its_crown(project, view, mouse, rest):
    before, row = project.crowns, neighbours(project.crowns)[1]
    mouse.press(Qt.Key.Key_X)
    mouse.click(top_of(before, row))
    rest(view)
    assert len(project.crowns) == len(before) - 1


def test_dragging_moves_a_top(project, view, mouse, rest):
    before, row = project.crowns, large_central_crowns(project.crowns)[0]
    place = beside_the_top(before, row)
    mouse.press(Qt.Key.Key_T)
    mouse.drag(top_of(before, row), place)
    rest(view)
    (edit,) = project.crown_edits
    assert edit.kind == "move_top"
    assert np.allclose(edit.places, [top_of(before, row), place], rtol=0, atol=0.2)
    assert not project.survey.unfitted_edits


@pytest.mark.parametrize("way", ["clicks", "drag", "selection"])
def test_merging_makes_one_crown_of_two(session, project, view, mouse, rest, way):
    before, rows = project.crowns, neighbours(project.crowns)
    tops = [top_of(before, row) for row in rows]
    project.edit.label(rows, "Spruce")
    mouse.press(Qt.Key.Key_M)
    if way == "clicks":
        mouse.click(tops[0])
        mouse.click(tops[1])
    elif way == "drag":
        mouse.drag(*tops)
    else:
        session.select(rows)
        mouse.press(Qt.Key.Key_Return)
    rest(view)
    assert len(project.crowns) == len(before) - 1


def test_a_line_splits_a_crown(project, view, mouse, rest):
    before, row = project.crowns, large_central_crowns(project.crowns)[0]
    west, south, east, north = before.outlines.boxes[row]
    mouse.press(Qt.Key.Key_S)
    mouse.drag(((west + east) / 2, south - 0.2), ((west + east) / 2, north + 0.2))
    rest(view)
    assert len(project.crowns) > len(before)


def test_a_drawn_outline_becomes_a_crown(project, view, mouse, rest):
    top = np.array(top_of(project.crowns, large_central_crowns(project.crowns)[0]))
    corners = top + np.array([(-4, -4), (4, -4), (4, 4), (-4, 4)])
    mouse.press(Qt.Key.Key_D)
    for corner in corners[:-1]:
        mouse.click(corner)
    mouse.double_click(corners[-1])
    rest(view)
    shapes, drawn = project.crowns.outlines.shapes(), shapely.Polygon(corners)
    shared = shapely.area(shapely.intersection(shapes, drawn))
    assert (shared / shapely.area(shapely.union(shapes, drawn))).max() > 0.7


def test_strokes_that_miss_store_nothing_and_say_why(project, view, mouse, said):
    view.canvas.zoom(0.4)
    outside = np.array(project.survey.bounds[:2]) - (20, -20)
    mouse.press(Qt.Key.Key_A)
    mouse.click(outside)
    mouse.press(Qt.Key.Key_S)
    mouse.drag(outside, outside + 8)
    mouse.press(Qt.Key.Key_D)
    mouse.drag(outside, outside + np.array([5, 0]), outside + np.array([10, 0]))
    mouse.press(Qt.Key.Key_M)
    mouse.press(Qt.Key.Key_Return)
    assert not project.crown_edits
    assert len(set(said)) == 4


def test_escape_abandons_a_drag(project, mouse):
    top = np.array(top_of(project.crowns, large_central_crowns(project.crowns)[0]))
    mouse.press(Qt.Key.Key_T)
    mouse.drag(top, top + 2, release=False)
    mouse.press(Qt.Key.Key_Escape)
    mouse.release(top + 2)
    assert not project.crown_edits


@pytest.mark.parametrize("key", [Qt.Key.Key_G, Qt.Key.Key_P])
def test_dragging_moves_one_field_tree_or_its_plot(project, mouse, key):
    before = project.field
    stem = np.array([before.x[3], before.y[3]])
    mouse.press(key)
    mouse.drag(stem, stem + 1, stem + np.array([3, -2]))
    moved = np.arange(len(before)) == 3 if key == Qt.Key.Key_G else before.plot == before.plot[3]
    assert 0 < moved.sum() < len(before)
    assert np.allclose(project.field.x - before.x, 3 * moved, atol=0.2)
    assert np.allclose(project.field.y - before.y, -2 * moved, atol=0.2)


def test_a_read_only_project_offers_only_the_selecting_tools(session, demo_copy, show):
    session.set_project(Project.open(demo_copy, read_only=True))
    actions = show(MapView(session)).tools.actions
    assert [tool.key for tool, action in actions.items() if action.isEnabled()] == list("VBLC")
    assert "read-only" in list(actions.values())[-1].toolTip()


@pytest.mark.parametrize(("key", "start", "end"), [("R", 1, 1.6), ("O", 0.5, 1.5), ("O", 1.5, 0.6)])
def test_an_outline_is_dragged_or_brushed_and_stays_selected(
    session, project, view, mouse, rest, key, start, end
):
    before, row = project.crowns, large_central_crowns(project.crowns)[0]
    top = np.array(top_of(before, row))
    reach = (beside_the_top(before, row) - top) / 0.6
    view.canvas.look_at(tuple(top), 0.05)
    mouse.press(Qt.Key(ord(key)))
    mouse.click(top)
    mouse.drag(*(top + share * reach for share in np.linspace(start, end, 4)))
    rest(view)
    (shape,) = project.crowns.outlines.shapes(session.selection)
    assert shape.contains(shapely.Point(top))
    probe = shapely.Point(top + (1.3 if end > 1 else 0.8) * reach)
    assert shape.contains(probe) == (end > 1) != before.outlines.shapes([row])[0].contains(probe)


def test_the_parts_of_a_split_crown_are_selected(session, project, view, mouse, rest):
    before, row = project.crowns, large_central_crowns(project.crowns)[0]
    west, south, east, north = before.outlines.boxes[row]
    mouse.press(Qt.Key.Key_S)
    mouse.drag((west - 0.7, (south + north) / 2), (east + 0.7, (south + north) / 2))
    rest(view)
    assert len(session.selection) == 2
    assert before.keys[row] in project.crowns.keys[session.selection]


def test_merging_crowns_of_two_species_asks_which_stays(project, view, mouse, rest):
    before, rows = project.crowns, neighbours(project.crowns)
    project.edit.relabel(rows, ["Spruce", "Beech"])
    mouse.press(Qt.Key.Key_M)
    mouse.drag(*(top_of(before, row) for row in rows))
    dialog = view.findChild(Dialog)
    assert not project.crown_edits
    dialog.findChild(Choice).choose("Beech")
    dialog.accept()
    rest(view)
    (merged,) = [row for row in project.crowns.rows_of(before.keys[rows]) if row >= 0]
    assert project.labels.given[project.labels.positions_of([merged])] == ["Beech"]
    assert not project.labels.orphans
