"""Garbage collection on the window's thread."""

import gc

from PySide6.QtCore import QObject, Qt, QTimer
from PySide6.QtGui import QGuiApplication

from treespecies_app.gui.session import Session

_YOUNG_OBJECTS, _YOUNG_PASSES = 700, 5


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
