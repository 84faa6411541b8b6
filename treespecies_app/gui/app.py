"""Opens the window."""

import signal
import sys
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from treespecies_app import __version__
from treespecies_app.gui.icons import application_icon
from treespecies_app.gui.shell.garbage_collector import GarbageCollector
from treespecies_app.gui.shell.log_file import route_errors, start_log
from treespecies_app.gui.shell.warm_up import WarmUp
from treespecies_app.gui.shell.window import MainWindow


def launch(project: Path | None = None, demo: bool = False) -> int:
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
        warm_up.stop()
