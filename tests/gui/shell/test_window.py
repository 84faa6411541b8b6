import logging
import re
import subprocess
import sys
import threading
from importlib.util import find_spec
from pathlib import Path

import pytest
from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QAction, QFont, QFontDatabase
from PySide6.QtWidgets import QApplication

from tests.gui.test_session import until_cancelled
from tests.gui.user import User, words_in
from treespecies_app.core.errors import Question
from treespecies_app.core.resources import shipped_folder
from treespecies_app.gui.preferences import remember
from treespecies_app.gui.session import Session
from treespecies_app.gui.shell import commands
from treespecies_app.gui.shell import log_file as logbook
from treespecies_app.gui.shell.manual import Manual
from treespecies_app.gui.shell.problems import ErrorDialog, QuestionDialog, RefusalDialog
from treespecies_app.gui.shell.projects import NewProjectDialog
from treespecies_app.gui.shell.window import MainWindow
from treespecies_app.gui.theme import DARK, LIGHT


def test_the_window_opens_before_numpy_loads():
    code = """
import sys
from PySide6.QtWidgets import QApplication
from treespecies_app.gui.app import MainWindow
application = QApplication([])
MainWindow().show()
print("numpy" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_a_closed_project_reopens_from_the_recent_list(demo_user):
    folder = demo_user.project.folder
    demo_user.press("Ctrl+W")
    assert demo_user.project is None
    demo_user.click_line(demo_user.window.start_page.recent, 0)
    demo_user.settle()
    assert demo_user.project.folder == folder
    assert demo_user.bench.isVisible()


def test_a_failed_open_leaves_the_open_project(demo_user, tmp_path, failures):
    project, broken = demo_user.project, tmp_path / "broken" / "project.treespecies"
    broken.parent.mkdir()
    broken.write_text("not a project " * 100)
    demo_user.press("Ctrl+O")
    demo_user.choose_file(broken)
    demo_user.accept(RefusalDialog)
    assert "broken" in failures.pop().source
    assert demo_user.project is project


@pytest.mark.parametrize("name", ["", "a/b", ".."])
def test_a_project_needs_a_usable_name(user, name):
    user.press("Ctrl+N")
    dialog = user.dialog(NewProjectDialog)
    user.type(dialog.name, name)
    assert not dialog.accept_button.isEnabled()


def test_a_second_window_can_only_look(demo_user, show):
    second = User(show(MainWindow(Session())))
    second.drop(demo_user.project.folder)
    assert "another window" in words_in(second.dialog(RefusalDialog))
    second.accept(RefusalDialog)
    second.settle()
    labels = second.project.labels
    second.click_crown(labels.rows[0])
    for key in ("2", "Del", "F5"):
        second.press(key)
    assert second.session.selection.tolist() == [labels.rows[0]]
    assert second.project.labels is labels and not second.session.jobs.jobs
    assert "read-only" in second.window.windowTitle()


def test_closing_asks_before_it_stops_running_work(demo_user):
    demo_user.session.start("Endless", until_cancelled)
    demo_user.press("Ctrl+Q")
    assert "Endless" in words_in(demo_user.dialog())
    demo_user.press("Esc")
    assert demo_user.window.isVisible() and demo_user.session.jobs.jobs
    demo_user.press("Ctrl+Q")
    demo_user.accept()
    demo_user.wait_until(demo_user.window.isHidden)
    assert demo_user.project is None


def test_an_unexpected_error_is_shown_and_logged_and_the_window_lives_on(
    user, failures, monkeypatch
):
    monkeypatch.setattr(logging.getLogger(), "handlers", [])
    monkeypatch.setattr(sys, "excepthook", None)
    monkeypatch.setattr(threading, "excepthook", None)
    logbook.start_log()
    logbook.route_errors(user.session.failed.emit)
    broken = QAction(user.window)
    broken.triggered.connect(lambda: {}["lost key"])
    broken.trigger()
    broken.trigger()
    (dialog,) = user.window.findChildren(ErrorDialog)
    user.click(dialog.copy_button)
    assert QApplication.clipboard().text().count("KeyError: 'lost key'") == 1
    assert "KeyError: 'lost key'" in logbook.log_path().read_text()
    user.accept(ErrorDialog)
    user.press("Ctrl+N")
    assert user.dialog(NewProjectDialog).isVisible()
    logging.captureWarnings(False)
    logging.getLogger().handlers.pop().close()
    failures.clear()


def test_a_question_takes_a_typed_answer(demo_user):
    def work(_):
        if demo_user.project.settings.reading.crs is None:
            raise Question("<b>trees</b>.csv", "It states no CRS.", "Name it.", "crs")

    demo_user.session.start("Reading", work)
    dialog = demo_user.dialog(QuestionDialog)
    demo_user.type(dialog.choice.lineEdit(), "")
    assert not dialog.accept_button.isEnabled()
    demo_user.type(dialog.choice.lineEdit(), "EPSG:32633", then=Qt.Key.Key_Return)
    demo_user.settle()
    assert demo_user.project.settings.reading.crs == "EPSG:32633"


def test_every_panel_fits_a_small_laptop(demo_user):
    bench = demo_user.bench
    for title in (*bench.steps.tabs, *bench.results.titles, *bench.results.experiments.titles):
        bench.bring_up(title)
        demo_user.settle()
        assert demo_user.window.size().toTuple() == (1366, 700), title
    for title, page in bench.steps.pages.items():
        assert page.minimumSizeHint().width() < bench.steps.width() - 20, title


@pytest.fixture(params=["own font", "tall font"])
def font(request, qapp):
    """Open Sans stands in for Windows' font, which has lines almost as tall."""
    own = qapp.font()
    if request.param == "tall font":
        folder = Path(find_spec("vispy").origin).parent / "util/fonts/data"
        assert QFontDatabase.addApplicationFont(str(folder / "OpenSans-Regular.ttf")) >= 0
        qapp.setFont(QFont("Open Sans", 9))
    yield
    qapp.setFont(own)
    QFontDatabase.removeAllApplicationFonts()


def test_the_views_get_half_of_a_small_screen(font, demo_user):
    demo_user.window.resize(1366, 768)
    demo_user.settle()
    views = demo_user.bench.workspace.map.canvas, demo_user.bench.workspace.cloud.canvas
    assert sum(view.width() * view.height() for view in views) >= 1366 * 768 / 2


def test_an_opened_project_gives_the_map_the_keyboard(demo_user):
    assert demo_user.window.focusWidget() is demo_user.bench.workspace.map.canvas


def test_only_tabs_with_content_are_offered(demo_user):
    results = demo_user.bench.results
    assert results.isTabVisible(results.titles.index("Accuracy"))
    demo_user.project.model_runs.hide()
    demo_user.project.notify("model")
    demo_user.settle()
    assert not results.isTabVisible(results.titles.index("Accuracy"))


def test_warnings_name_no_flag_and_offer_a_fix(demo_user):
    fact, warning = "2.0% of the points repeat others.", "Set the lowest tree (--min-tree-height)."
    demo_user.session.warned.emit("Work", [fact, warning])
    panel = demo_user.go_to_results("Warnings")
    assert warning in panel.to_act_on and fact not in panel.to_act_on
    assert "Set the lowest tree." in words_in(panel) and "--" not in words_in(panel)
    demo_user.click(panel.buttons[warning])
    demo_user.type(demo_user.dialog(QuestionDialog).choice.lineEdit(), "7", Qt.Key.Key_Return)
    demo_user.settle()
    assert demo_user.project.settings.crowns.min_tree_height == 7


def test_theme_and_layout_are_remembered(demo_user, show):
    window, folder = demo_user.window, demo_user.project.folder
    assert window.grab().toImage().pixelColor(600, 3).name() == LIGHT.window
    window.appearance.choose("dark")
    demo_user.press("Ctrl+2")
    demo_user.bench.moveSplitter(410, 1)
    demo_user.press("Ctrl+Q")

    again = User(show(MainWindow(Session()), 1366, 700))
    again.drop(folder)
    again.settle()
    assert again.window.grab().toImage().pixelColor(600, 3).name() == DARK.window
    assert again.bench.results.unfolded
    assert again.bench.steps.width() == 410


def test_a_damaged_layout_gives_the_usual_one(user, demo_copy):
    remember("layout", {"splitters": ["zz", 3], "panels": None})
    user.drop(demo_copy)
    user.settle()
    assert user.bench.steps.isVisible() and not user.bench.results.unfolded


def test_no_key_has_two_meanings(demo_user):
    actions = [action for menu in demo_user.window.menus.values() for action in menu.actions()]
    wide = [
        action
        for action in actions
        if action.shortcutContext() == Qt.ShortcutContext.WindowShortcut
    ]
    keys = [key.toString() for action in wide for key in action.shortcuts() if not key.isEmpty()]
    assert "Ctrl+Z" in keys
    assert len(keys) == len(set(keys))


@pytest.mark.parametrize("name", ["add_data", "review", "label_next", "check_map", "shifts"])
def test_a_tool_opens_its_dialog(demo_user, name):
    demo_user.window.commands.actions[name].trigger()
    assert demo_user.dialog().windowTitle()


def test_the_report_is_written_and_handed_to_the_desktop(demo_user, monkeypatch):
    opened = []
    monkeypatch.setattr(commands, "open_outside", opened.append)
    demo_user.window.commands.actions["report"].trigger()
    demo_user.settle()
    assert "Spruce" in opened[0].read_text("utf-8")


def test_help_shows_the_shipped_manual(user):
    user.press("F1")
    manual = user.dialog(Manual)
    assert "first map" in manual.browser.toPlainText().splitlines()[0].lower()
    user.click_line(manual.contents, 1)
    assert manual.browser.toPlainText().startswith(manual.contents.item(1).text())
    manual.browser.setSource(QUrl("first-map.md#next"))  # as a link on that page does
    assert manual.contents.currentRow() == 0
    assert manual.browser.verticalScrollBar().value() > 0


def test_the_pictures_of_the_manual_exist():
    docs = shipped_folder("docs")
    pictures = re.findall(r"!\[.*?\]\((.*?)\)", (docs / "first-map.md").read_text("utf-8"))
    assert pictures
    assert [name for name in pictures if not (docs / name).is_file()] == []
