import shutil

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from tests.gui.map.hands import RIGHT, SHIFT, large_central_crowns, pixels
from tests.gui.user import User, pause, words_in
from treespecies_app.analyses.inventory.stands import draw_stand
from treespecies_app.analyses.places import named_places
from treespecies_app.gui.crs_search import code_of, search_crs
from treespecies_app.gui.review.map_check import queue_crowns
from treespecies_app.gui.session import Session
from treespecies_app.gui.shell.problems import QuestionDialog
from treespecies_app.gui.shell.window import MainWindow
from treespecies_app.project.crown_table import crown_table


@pytest.fixture
def user(user, demo_copy):
    """Without the 3D view, which costs most."""
    user.drop(demo_copy)
    user.wait_until(lambda: user.bench)
    user.bench.workspace.show_cloud.setChecked(False)
    user.settle()
    return user


def unlabelled(project):
    return np.setdiff1d(np.arange(len(project.crowns)), project.labels.rows)


def label_of(project, row):
    (at,) = project.labels.positions_of([row])
    return (project.labels.given[at], project.labels.origin[at]) if at >= 0 else None


def test_the_gallery_labels_pages_and_selections(user):
    gallery, project = user.bench.workspace.gallery, user.project
    user.press("Ctrl+G")
    user.settle()
    cards = gallery.grid.cards
    assert len(cards) > 5 and {card.name for card in cards} == {gallery.page.title}
    assert all(card.crown.of_points and card.crown.chip for card in cards)
    user.click_card(0, RIGHT)
    user.click_card(1)
    user.click_card(2, modifiers=SHIFT)
    user.press("3")
    assert label_of(project, cards[2].row) == (project.labels.species[2].name, "you")
    assert not len(user.session.selection)
    user.press("Return")
    user.settle()
    assert label_of(project, cards[0].row) is None
    assert label_of(project, cards[1].row)[1] == "you"
    assert {label_of(project, card.row) for card in cards[3:]} == {(cards[3].name, "accepted")}
    assert user.session.struck == {project.crowns.keys[cards[0].row]: {cards[0].name}}
    assert not {card.row for card in cards[1:]} & {card.row for card in gallery.grid.cards}

    user.choose(gallery.order, "Similar crowns together")
    user.settle()
    group, rows = gallery.page.title, [card.row for card in gallery.grid.cards]
    user.press("5")
    user.settle()
    assert {label_of(project, row)[0] for row in rows} == {project.labels.species[4].name}
    assert gallery.page.title != group

    example = gallery.grid.cards[-1].row
    user.click_card(len(gallery.grid.cards) - 1)
    user.press("Ctrl+K")
    user.settle()
    assert gallery.grid.cards[0].row == example and len(gallery.grid.cards) > 5


def test_one_key_labels_a_crown_of_the_queue_and_a_kill_loses_no_place(user, show, demo_copy):
    project, session, rows = user.project, user.session, unlabelled(user.project)[[5, 9, 2]]
    queue_crowns(session, rows)
    user.press("2")
    user.press("Return")
    assert session.selection.tolist() == [rows[2]]
    assert label_of(project, rows[0]) == (project.labels.species[1].name, "you")
    assert label_of(project, rows[1])[1] == "accepted"
    user.press("Ctrl+2")
    user.bench.workspace.map.canvas.zoom(3)
    user.wait_until(lambda: project.store.items("view").get("window", {}).get("bounds"))
    user.settle()
    pause(1100)
    queue = session.queue
    copy = shutil.copytree(demo_copy, demo_copy.with_name("killed"))

    again = User(show(MainWindow(Session()), 1366, 700))
    again.drop(copy)
    again.settle()
    assert again.session.queue == queue and again.session.selection.tolist() == [rows[2]]
    assert np.allclose(
        again.bench.workspace.map.bounds, user.bench.workspace.map.bounds, rtol=0, atol=2
    )
    assert again.bench.results.unfolded
    again.session.set_project(None)


def test_a_blind_check_accepts_no_prediction(user):
    rows = unlabelled(user.project)[:2]
    queue_crowns(user.session, rows, blind=True)
    user.press("Return")
    assert label_of(user.project, rows[0]) is None


def test_a_preview_follows_a_label_and_the_model_follows_a_pause(user):
    live, project, view = user.window.commands.live, user.project, user.bench.workspace.map
    project.configure(settings={"model": "bayes-mean"})
    live.previewing.setChecked(True)
    user.session.select(unlabelled(project)[:8])
    project.edit.add_species("Larch")
    user.press(str(len(project.labels.species)))
    user.settle()
    assert (user.session.preview.names(unlabelled(project)) == "Larch").any()
    assert view.overlay.note.startswith("Preview") and "Larch" not in project.run.classes
    live.pause.start(0)
    pause(20)
    user.settle()
    assert "Larch" not in project.run.classes, "training is switched off"
    live.training.setChecked(True)
    live.pause.start(0)
    pause(20)
    user.settle()
    assert "Larch" in project.run.classes and user.session.preview is None


def test_the_selected_crown_and_with_h_all_crowns_are_bare(user):
    view, crowns = user.bench.workspace.map, user.project.crowns
    first, second = large_central_crowns(crowns)[:2]

    def fill_of(row):
        user.settle()
        middle = crowns.outlines.shapes()[row].centroid  # the top may lie on the outline
        at = view.stack._viewport(view.stack.crowns).point_of((middle.x, middle.y))
        return view.stack.crowns.picture.image.pixelColor(at.toPoint()).alpha()

    user.project.edit.label([first], "Spruce")
    user.project.edit.clear([second])
    assert fill_of(first) > 2 * fill_of(second) > 0
    user.click_crown(first)
    assert fill_of(first) == 0 < fill_of(second)
    assert pixels(user.bench.details.picture).std() > 20
    QTest.keyPress(user.window.windowHandle(), Qt.Key.Key_H)
    assert fill_of(second) == 0
    QTest.keyRelease(user.window.windowHandle(), Qt.Key.Key_H)
    assert fill_of(second) > 0


def test_the_table_is_linked_to_map_and_gallery(user):
    panel, project = user.go_to_results("Table"), user.project
    assert panel.model.rowCount() == len(project.crowns)
    user.choose(panel.filters.species, "Beech")
    panel.table.sortByColumn(5, Qt.SortOrder.DescendingOrder)
    user.settle()
    user.click_line(panel.table, 0)
    tallest = panel.model.crown_rows[0]
    assert user.session.selection.tolist() == [tallest]
    assert project.crowns.height[tallest] == project.crowns.height[panel.model.crown_rows].max()
    user.click(panel.gallery_button)
    user.settle()
    cards = user.bench.workspace.gallery.grid.cards
    assert cards[0].row == tallest and {card.name for card in cards} == {"Beech"}


def test_go_to_finds_a_plot_and_a_crown(user):
    trees, view = user.project.field, user.bench.workspace.map
    user.press("Ctrl+F")
    user.answer(f"plot {trees.plot[-1]}")
    own = trees.plot == trees.plot[-1]
    assert view.bounds.contains(trees.x[own], trees.y[own]).all()
    assert view.bounds.height < 0.8 * user.project.survey.bounds.height
    for text, row in (("17", 16), (crown_table(user.project, [4])["tree_uid"][0], 4)):
        user.press("Ctrl+F")
        user.answer(text)
        assert user.session.selection.tolist() == [row]
    draw_stand(user.project, zip(trees.x[own], trees.y[own], strict=True), "North")
    assert "Stand North" in [place.title for place in named_places(user.project)]


def test_selecting_the_same_crowns_twice_still_describes_them(user):
    user.session.select([1, 2, 3])
    user.bench.details._refresh()
    user.session.select([1, 2, 3])
    user.settle()
    assert "3 crowns" in words_in(user.bench.details) and user.bench.details.facts.isVisible()


def test_a_right_crs_after_a_wrong_one_stands(user):
    user.session.configure({"crs": "UTM 11N"})
    dialog = user.dialog(QuestionDialog)
    assert dialog.choice.currentText() == "EPSG:32633 – WGS 84 / UTM zone 33N"
    user.accept()
    user.settle()
    assert user.project.settings.reading.crs == "EPSG:32633"
    assert not [each for each in user.window.findChildren(QuestionDialog) if each.isVisible()]


def test_a_crs_is_found_by_its_name():
    assert code_of(search_crs("utm 11n")[0]) == "EPSG:32611"
    assert "EPSG:2154" in map(code_of, search_crs("Lambert-93"))
