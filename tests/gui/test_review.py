import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLineEdit, QWidget

from treespecies_app.core.progress import Progress
from treespecies_app.gui.dialogs import Dialog
from treespecies_app.gui.review import tools
from treespecies_app.gui.review.map_check import MapCheckDialog
from treespecies_app.gui.review.panel import SamplePanel
from treespecies_app.gui.review.scatter import ScatterPanel
from treespecies_app.gui.review.table_model import COLUMNS
from treespecies_app.project.crown_table import crown_table, sample_table
from treespecies_app.project.review import suspects

LEFT, KEY, NONE = Qt.MouseButton.LeftButton, Qt.Key, Qt.KeyboardModifier.NoModifier


@pytest.fixture
def panel(demo_session, show, settle):
    panel = show(SamplePanel(demo_session))
    settle()
    return panel


def click_line(panel, line, modifier=NONE):
    cell = panel.table.visualRect(panel.model.index(line, 1))
    QTest.mouseClick(panel.table.viewport(), LEFT, modifier, cell.center())


def column_of(panel, name):
    at = [column[0] for column in COLUMNS].index(name)
    return [panel.model.index(line, at).data() for line in range(panel.model.rowCount())]


def said(project, name, rows):
    return getattr(project.labels, name)[project.labels.positions_of(rows)].tolist()


def test_the_table_sorts_filters_and_shares_the_selection(panel, demo_session, settle):
    suspicion = [float(text) for text in column_of(panel, "suspicion") if text]
    assert suspicion == sorted(suspicion, reverse=True)
    header = panel.table.horizontalHeader()
    QTest.mouseClick(header.viewport(), LEFT, NONE, QPoint(20, 8))
    ids = list(map(int, column_of(panel, "crown_id")))
    assert ids == (demo_session.project.labels.rows + 1).tolist()
    click_line(panel, 2)
    assert demo_session.selection.tolist() == [ids[2] - 1]
    demo_session.select([ids[5] - 1, ids[7] - 1])
    settle()
    assert sorted(index.row() for index in panel.table.selectionModel().selectedRows()) == [5, 7]
    demo_session.project.edit.note([ids[3] - 1], "<b>Forked</b>")
    settle()
    QTest.keyClicks(panel.search, "forked")
    assert column_of(panel, "note") == ["<b>Forked</b>"]


def test_keys_decide_on_many_labels_at_once(panel, demo_session, settle):
    project = demo_session.project
    click_line(panel, 0)
    click_line(panel, 2, Qt.KeyboardModifier.ShiftModifier)
    rows = demo_session.selection
    for key, name, expected in (
        (KEY.Key_F, "flagged", True),
        (KEY.Key_F, "flagged", False),
        (KEY.Key_X, "verdict", "exclude"),
        (KEY.Key_K, "verdict", "keep"),
    ):
        settle()
        QTest.keyClick(panel.table, key)
        assert said(project, name, rows) == [expected] * 3
    QTest.keyClick(panel.table, KEY.Key_T)
    field = panel.findChild(Dialog).findChild(QLineEdit)
    QTest.keyClicks(field, "check in spring")
    QTest.keyClick(field, KEY.Key_Return)
    assert said(project, "note", rows) == ["check in spring"] * 3


def test_review_shows_each_suspect_beside_typical_crowns(panel, demo_session, settle, qtbot):
    project = demo_session.project
    project.edit.flag(panel.model.crown_rows[:3], True)
    first, second, third = suspects(project)[:3]
    suggested = sample_table(project)["suggested"][project.labels.positions_of([first])[0]]
    dialog = panel.review()
    dialog.activateWindow()
    qtbot.waitUntil(dialog.isActiveWindow)
    settle()
    assert f"Crown {first + 1}," in dialog.subject.crown.caption
    assert len(dialog.subject.crown.profile) > 10
    assert all(views[0].crown.chip is not None for views in dialog.examples)
    QTest.keyClick(dialog, KEY.Key_R)
    QTest.keyClick(dialog, KEY.Key_X)
    assert said(project, "given", [first]) == [suggested]
    assert said(project, "verdict", [second]) == ["exclude"]
    assert demo_session.selection.tolist() == [third]
    QTest.keyClick(dialog, KEY.Key_Left)
    assert "(excluded)" in dialog.heading.text()
    dialog.close()


def test_review_pictures_its_crown_though_new_crowns_come_first(panel, demo_session, monkeypatch):
    project, asked = demo_session.project, {}
    project.edit.flag(project.labels.rows[-1:], True)
    monkeypatch.setattr(demo_session, "fetch", lambda name, work, _: asked.update({name: work}))
    dialog = panel.review()

    def captions():
        return [[crown.caption for crown in group] for group in asked["review"](Progress())]

    before = captions()
    project.configure(settings={"min_tree_height": float(np.median(project.crowns.height))})
    project.update(until="crowns")
    assert before[0] and before[1] and captions() == before
    dialog.close()


def test_a_lasso_in_feature_space_selects_the_crowns_inside(demo_session, show, settle):
    panel = show(ScatterPanel(demo_session))
    settle()
    (left, right), (bottom, top) = panel.box.viewRange()
    across = np.sort(panel.places[:, 0])[5:-5]
    widest = np.diff(across).argmax()
    cut, pad = across[widest : widest + 2].mean(), (top - bottom) / 200
    left += (right - left) / 400
    corners = [(left, bottom + pad), (cut, bottom + pad), (cut, top - pad), (left, top - pad)]
    pixels = [panel.plot.mapFromScene(panel.box.mapViewToScene(QPointF(*c))) for c in corners]
    canvas = panel.plot.viewport()
    QTest.mousePress(canvas, LEFT, NONE, pixels[0])
    for pixel in pixels[1:]:
        QTest.qWait(30)
        QTest.mouseMove(canvas, pixel)
    QTest.mouseRelease(canvas, LEFT, NONE, pixels[-1])
    assert demo_session.selection.tolist() == panel.rows[panel.places[:, 0] < cut].tolist()


def test_label_next_queues_unlabelled_crowns(demo_session, show, settle):
    window, project = show(QWidget()), demo_session.project
    tools.label_next(demo_session, window)
    QTest.mouseClick(window.findChild(Dialog).accept_button, LEFT)
    settle()
    rows = project.crowns.rows_of(np.array(demo_session.queue))
    assert len(set(rows)) == 20
    assert (project.labels.positions_of(rows) < 0).all()
    assert demo_session.selection.tolist() == [rows[0]]


def test_a_labelled_sample_gives_the_maps_accuracy(demo_session, show):
    window, project = show(QWidget()), demo_session.project
    dialog = MapCheckDialog(demo_session, window)
    QTest.mouseClick(dialog.draw_button, LEFT)
    QTest.mouseClick(dialog.accept_button, LEFT)
    rows = project.crowns.rows_of(np.array(demo_session.queue))
    predicted = crown_table(project, rows)["predicted"]
    for name in set(predicted):
        project.edit.label(rows[predicted == name], name)
    assert "100 %" in MapCheckDialog(demo_session, window).overall.text()


def test_a_ticked_plot_is_moved_by_its_shift(demo_session, show, settle):
    window, project = show(QWidget()), demo_session.project
    plot = sorted(set(project.field.plot))[0]
    project.edit.shift_plots({plot: (3, -2)})
    before = project.field
    tools.find_plot_shifts(demo_session, window)
    settle()
    dialog = window.findChild(tools.ShiftDialog)
    east = float(dialog.table.texts()[0][1].removesuffix(" m"))
    for line, item in enumerate(dialog.table.items_in_order()):
        item.setCheckState(0, Qt.CheckState.Unchecked if line else Qt.CheckState.Checked)
    QTest.mouseClick(dialog.accept_button, LEFT)
    assert east < -1
    np.testing.assert_allclose(project.field.x - before.x, east * (before.plot == plot), atol=0.06)


def test_tuning_says_what_it_found(demo_session, show, settle):
    window = show(QWidget())
    tools.tune_crowns(demo_session, window)
    settle()
    assert "crown settings" in window.findChild(Dialog).windowTitle()
