"""Menu entries."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QAction, QActionGroup, QGuiApplication, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

from treespecies_app.gui.icons import icon
from treespecies_app.gui.preferences import recall, remember
from treespecies_app.gui.session import Session
from treespecies_app.gui.theme import THEMES, apply_theme

Keys = str | QKeySequence.StandardKey
_TITLES = {"system": "As the &system", "light": "&Light", "dark": "&Dark"}


def add_action(
    menu: QMenu, text: str, on_trigger: Callable[[], object], keys: Keys = "", icon_name: str = ""
) -> QAction:
    """`keys` is a standard key, or key sequences joined by semicolons."""
    action = menu.addAction(text)
    action.setShortcuts(QKeySequence.listFromString(keys) if isinstance(keys, str) else keys)
    if icon_name:
        action.setIcon(icon(icon_name))
    action.triggered.connect(lambda: on_trigger())
    return action


class MenuWindow(QMainWindow):
    """What the commands need of the main window."""

    session: Session
    menus: dict[str, QMenu]
    file_menu_end: QAction


class Appearance(QObject):
    def __init__(self, menu: QMenu, session: Session) -> None:
        super().__init__(menu)
        self._session, group = session, QActionGroup(self)
        self._actions = {
            name: group.addAction(add_action(menu, title, partial(self.choose, name)))
            for name, title in _TITLES.items()
        }
        for action in self._actions.values():
            action.setCheckable(True)
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._apply)
        self._apply()

    def choose(self, name: str) -> None:
        remember("theme", name)
        self._apply()

    def _apply(self) -> None:
        name = recall("theme", "system")
        self._actions[name if name in THEMES else "system"].setChecked(True)
        if name not in THEMES:
            dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
            name = "dark" if dark else "light"
        apply_theme(name)
        self._session.theme_changed.emit()
