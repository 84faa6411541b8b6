"""A start without the system's theme and graphics driver, and its offer after a crash."""

import os
from contextlib import suppress
from functools import partial

from PySide6.QtCore import QCoreApplication, QLockFile, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QWidget

from treespecies_app.gui.dialogs import confirm
from treespecies_app.gui.preferences import own_folder, recall, remember

_SETTING = "safe_start"


class SafeStart:
    """Made before the application, whose very creation may be what crashes."""

    def __init__(self, asked: bool) -> None:
        with suppress(OSError):
            own_folder().mkdir(parents=True, exist_ok=True)
        # A window that is just starting holds the lock; one that crashed has left it.
        # Qt's own test goes by the process number, which may have been given out again.
        marker = own_folder() / "starting"
        self._lock = QLockFile(str(marker))
        self.after_crash = marker.exists() and self._lock.removeStaleLockFile()
        self._lock.tryLock(0)
        self.active = asked or self.after_crash or starts_safely()
        if self.active:
            QGuiApplication.setDesktopSettingsAware(False)
            QCoreApplication.setAttribute(Qt.ApplicationAttribute.AA_UseSoftwareOpenGL)
            os.environ["LIBGL_ALWAYS_SOFTWARE"] = "1"

    def succeeded(self) -> None:
        self._lock.unlock()

    def offer(self, window: QWidget) -> None:
        if self.after_crash and not starts_safely():
            text = (
                "TreeSpecies did not start properly last time, so this is a safe start: it leaves "
                "out the system's theme and graphics driver, and the 3D view is slower."
            )
            always = partial(set_safe_start, True)
            confirm(window, "Safe start", text, "Always start safely", always, "Only this time")


def starts_safely() -> bool:
    return bool(recall(_SETTING, False))


def set_safe_start(on: bool) -> None:
    remember(_SETTING, on)
