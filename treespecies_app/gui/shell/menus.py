"""Menu entries."""

from collections.abc import Callable

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

from treespecies_app.gui.icons import icon
from treespecies_app.gui.session import Session

Keys = str | QKeySequence.StandardKey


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


def literal(text: str) -> str:
    """In menus and on buttons, a single ampersand would underline the next letter."""
    return text.replace("&", "&&")


class MenuWindow(QMainWindow):
    """What the commands need of the main window."""

    session: Session
    menus: dict[str, QMenu]
    file_menu_end: QAction
