"""Fixtures for the window's tests, which need a display: scripts/test runs them under Xvfb."""

import gc
import os
import sys

import pytest
from PySide6.QtCore import QCoreApplication, QSettings, Qt

from tests.gui.user import User
from treespecies_app.gui.preferences import remember
from treespecies_app.gui.session import Session
from treespecies_app.gui.shell.window import MainWindow
from treespecies_app.gui.theme import apply_theme

if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys():
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")


@pytest.fixture(autouse=True)
def fresh_preferences(qapp, tmp_path):
    """No test reads or changes the user's own preferences."""
    QSettings.setPath(
        QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path / "preferences")
    )
    # Tests that want them switch them on; in others they would come at any moment.
    remember("preview", False)
    remember("train_in_pauses", False)
    apply_theme("light")
    QCoreApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    # As in the application: Qt objects must not be collected on a background thread.
    gc.disable()
    yield
    gc.collect(1)
    gc.enable()


@pytest.fixture
def failures():
    """What would be shown in a dialog. A test that expects one pops it; any left over fail it."""
    return []


@pytest.fixture
def session(qtbot, failures):
    """A session with no project."""
    session = Session()
    session.failed.connect(failures.append)
    yield session
    session.set_project(None)
    if failures:
        raise failures[0]


@pytest.fixture
def settle(qtbot, session):
    """Call it to wait until all background work has ended and the panels have caught up."""

    def wait():
        while True:
            qtbot.waitUntil(lambda: not session.busy, timeout=600_000)
            qtbot.wait(20)
            if not session.busy:
                return

    return wait


@pytest.fixture
def show(qtbot):
    """Call it with a widget to put that on the screen, with the keyboard."""

    def put_on_screen(widget, width=900, height=600):
        qtbot.addWidget(widget)
        widget.resize(width, height)
        with qtbot.waitExposed(widget, timeout=60_000):
            widget.show()
        widget.activateWindow()
        qtbot.waitUntil(widget.isActiveWindow, timeout=60_000)
        return widget

    return put_on_screen


@pytest.fixture
def demo_session(session, demo_copy):
    """`session` on its own copy of a small simulated forest, with crowns, labels and a model."""
    from treespecies_app.project.project import Project

    session.set_project(Project.open(demo_copy))
    return session


@pytest.fixture
def user(session, show, tmp_path):
    """A user in front of the main window's start page, on a small laptop."""
    remember("projects_folder", str(tmp_path / "projects"))
    user = User(show(MainWindow(session), 1366, 700))
    yield user
    session.set_project(None)


@pytest.fixture
def demo_user(user, demo_copy):
    """`user`, with the small simulated forest open."""
    user.drop(demo_copy)
    user.settle()
    return user
