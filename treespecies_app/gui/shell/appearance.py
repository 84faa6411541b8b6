"""The choice of theme."""

from functools import partial

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QActionGroup, QGuiApplication
from PySide6.QtWidgets import QMenu

from treespecies_app.gui.preferences import recall, remember
from treespecies_app.gui.session import Session
from treespecies_app.gui.shell.menus import add_action
from treespecies_app.gui.theme import THEMES, apply_theme

_TITLES = {"system": "As the &system", "light": "&Light", "dark": "&Dark"}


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
