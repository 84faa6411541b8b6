"""Opens the window."""

import gc
import logging
import signal
import sys
import threading
from pathlib import Path

from PySide6.QtCore import QObject, Qt, QTimer
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QApplication

from treespecies_app import __version__
from treespecies_app.core.errors import Cancelled
from treespecies_app.core.progress import Progress
from treespecies_app.gui.icons import application_icon
from treespecies_app.gui.safe_start import SafeStart
from treespecies_app.gui.session import Session
from treespecies_app.gui.shell.log_file import route_errors, start_log
from treespecies_app.gui.shell.window import MainWindow

_YOUNG_OBJECTS, _YOUNG_PASSES = 700, 5
_STARTED_MS = 15_000  # by when a project has opened and the 3D view has met the driver
log = logging.getLogger(__name__)


class GarbageCollector(QObject):
    """Python collects on whichever thread is running, and a widget freed on another one crashes.

    A pass over all objects would be felt, so it waits until the user turns to another program or
    leaves a project, whose mapped files it then frees.
    """

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session, self._had_project, self._all_due = session, False, False
        gc.disable()
        session.project_opened.connect(self._on_project)
        application = QGuiApplication.instance()
        assert isinstance(application, QGuiApplication)
        application.applicationStateChanged.connect(self._on_state)
        timer = QTimer(self, interval=50)
        timer.timeout.connect(self._collect)
        timer.start()

    def _on_project(self) -> None:
        self._all_due |= self._had_project
        self._had_project = self._session.project is not None

    def _on_state(self, state: Qt.ApplicationState) -> None:
        self._all_due |= state != Qt.ApplicationState.ApplicationActive

    def _collect(self) -> None:
        young, passes, _ = gc.get_count()
        if self._all_due:
            self._all_due = False
            gc.collect()
        elif young > _YOUNG_OBJECTS:
            gc.collect(1 if passes >= _YOUNG_PASSES else 0)


class WarmUp(threading.Thread):
    def __init__(self) -> None:
        super().__init__(name="warm-up")
        self._progress = Progress()

    def run(self) -> None:
        try:
            from treespecies_app.workflow.warm_up import warm_up

            warm_up(self._progress)
            log.info("The kernels are ready")
        except Cancelled:
            pass
        except Exception:
            # The first run will compile what is missing, or meet the fault and report it.
            log.exception("The kernels could not be prepared")

    def stop(self) -> None:
        self._progress.cancel()
        if self.is_alive():
            self.join()


def launch(project: Path | None = None, demo: bool = False, safe: bool = False) -> int:
    start = SafeStart(safe)
    application = QApplication.instance() or QApplication(sys.argv[:1])
    QApplication.setApplicationName("TreeSpecies")
    QApplication.setApplicationVersion(__version__)
    QApplication.setDesktopFileName("treespecies")
    QApplication.setWindowIcon(application_icon())
    start_log()
    # Edits are saved at once, so Ctrl+C in the terminal may simply end the program.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Each Python event handler waits this long for a busy background thread; 5 ms adds up.
    sys.setswitchinterval(0.0005)

    window = MainWindow()
    GarbageCollector(window.session)
    route_errors(window.session.failed.emit)
    window.show()
    start.offer(window)
    QTimer.singleShot(_STARTED_MS, start.succeeded)
    warm_up = WarmUp()
    if demo:
        QTimer.singleShot(0, window.projects.open_demo)
    elif project:
        QTimer.singleShot(0, lambda: window.projects.open(project))
    if not demo:
        QTimer.singleShot(5000 if project else 300, warm_up.start)
    try:
        return application.exec()
    finally:
        start.succeeded()
        warm_up.stop()
