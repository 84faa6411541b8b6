"""Actions and bars, as the map and the 3D view both have them."""

from collections.abc import Callable

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QToolBar, QToolButton, QWidget

from treespecies_app.gui.icons import icon


def action(
    owner: QWidget,
    title: str,
    on_trigger: Callable[[], object],
    icon_name: str = "",
    key: str = "",
    checked: bool | None = None,
) -> QAction:
    """Its key works while `owner` has the keyboard. With `checked` it is a switch."""
    made = QAction(title, owner, checkable=checked is not None, checked=bool(checked))
    if icon_name:
        made.setIcon(icon(icon_name))
    if key:
        made.setShortcut(key)
        made.setShortcutContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
        made.setToolTip(f"{title} ({key})")
    (made.triggered if checked is None else made.toggled).connect(lambda: on_trigger())
    owner.addAction(made)
    return made


def bar(*parts: QAction | QWidget | None) -> QToolBar:
    """None is a separator. What does not fit goes behind an arrow at the end."""
    made = QToolBar()
    made.setIconSize(QSize(16, 16))
    for part in parts:
        if part is None:
            made.addSeparator()
        elif isinstance(part, QAction):
            made.addAction(part)
        else:
            made.addWidget(part)
    return made


def with_menu(tool_bar: QToolBar, menu: QMenu, title: str, icon_name: str) -> None:
    """Add a button that opens `menu`."""
    menu.setTitle(title)
    menu.setIcon(icon(icon_name))
    tool_bar.addAction(menu.menuAction())
    button = tool_bar.widgetForAction(menu.menuAction())
    assert isinstance(button, QToolButton)
    button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
