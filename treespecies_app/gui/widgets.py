"""Small parts that give all panels one look."""

import html
import math
import string
from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QShowEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QListWidget,
    QPushButton,
    QScrollArea,
    QTabWidget,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from treespecies_app.core.flags import without_flags
from treespecies_app.gui.icons import icon

Part = QWidget | QLayout | None


class _Label(QLabel):
    def setText(self, text: str) -> None:
        super().setText(without_flags(text))


def label(text: str = "", role: str = "", wrap: bool = True) -> QLabel:
    """Plain text. Roles: title, heading, figure, muted, warning, danger, banner."""
    widget = _Label(without_flags(text), textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    widget.setProperty("role", role)
    return widget


def em(widget: QWidget) -> int:
    """The unit of widths that follow the font: a little over its size, or two of its letters.

    Not a line's height, as Windows' own font has tall lines of narrow letters.
    """
    letters = widget.fontMetrics().horizontalAdvance(string.ascii_lowercase) / 13
    return max(widget.fontInfo().pixelSize() + 1, math.ceil(letters))


def tooltip(text: str) -> str:
    """Qt reads tooltips as rich text when they look like it, and wraps only those."""
    lines = html.escape(without_flags(text)).replace("\n", "<br>")
    return f"<qt>{lines}</qt>" if text else ""


def literal(text: str) -> str:
    """In menus and on buttons, a single ampersand would underline the next letter."""
    return text.replace("&", "&&")


def button(
    text: str, on_click: Callable[[], object], icon_name: str = "", primary: bool = False
) -> QPushButton:
    widget = QPushButton(text, autoDefault=False)
    widget.setProperty("role", "primary" if primary else "")
    if icon_name:
        widget.setIcon(icon(icon_name, "on-accent" if primary else "text"))
    widget.clicked.connect(lambda: on_click())
    return widget


def tool_button(icon_name: str, tip: str, on_click: Callable[[], object]) -> QToolButton:
    widget = QToolButton(autoRaise=True)
    widget.setIcon(icon(icon_name))
    widget.setToolTip(tip)
    widget.setAccessibleName(tip)
    widget.clicked.connect(lambda: on_click())
    return widget


def action_button(action: QAction) -> QPushButton:
    """A button for a menu entry, enabled when that is."""
    text = action.iconText().removesuffix("…") + "…" * action.text().endswith("…")
    widget = button(text, action.trigger)
    widget.setIcon(action.icon())
    widget.setEnabled(action.isEnabled())
    action.enabledChanged.connect(widget.setEnabled)
    return widget


def row(*parts: Part, margin: int = 0, spacing: int = 6) -> QBoxLayout:
    """Parts side by side; None is a stretch."""
    return _filled(QHBoxLayout(), parts, margin, spacing)


def column(*parts: Part, margin: int = 0, spacing: int = 6) -> QBoxLayout:
    """Parts from top to bottom; None is a stretch."""
    return _filled(QVBoxLayout(), parts, margin, spacing)


def holder(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def scrolling(content: QWidget) -> QScrollArea:
    """Lets a panel shrink below the size of its content."""
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidget(content)
    return area


def wrapping_list() -> QListWidget:
    widget = QListWidget()
    widget.setWordWrap(True)
    widget.setTextElideMode(Qt.TextElideMode.ElideNone)
    widget.setSpacing(3)
    widget.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return widget


def _filled(layout: QBoxLayout, parts: tuple[Part, ...], margin: int, spacing: int) -> QBoxLayout:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part)
        else:
            layout.addWidget(part)
    return layout


class Fold(QWidget):
    """A heading that shows or hides what is under it."""

    def __init__(self, title: str, content: QWidget) -> None:
        super().__init__()
        self.content = content
        self.header = QToolButton()
        self.header.setText(title)
        self.header.setCheckable(True)
        self.header.setProperty("role", "fold")
        self.header.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.header.toggled.connect(self._show)
        self.setLayout(column(self.header, content, spacing=4))
        self._show(False)

    def _show(self, unfolded: bool) -> None:
        self.header.setIcon(icon("down" if unfolded else "next"))
        self.content.setVisible(unfolded)


class LazyTabs(QTabWidget):
    def __init__(self, makers: Mapping[str, Callable[[], QWidget]]) -> None:
        super().__init__()
        self.titles, self._makers = list(makers), makers
        self._panels: dict[str, QWidget] = {}
        self._layouts = {title: column() for title in makers}
        for title, layout in self._layouts.items():
            self.addTab(holder(layout), title)
        self.currentChanged.connect(self._make_current)

    def panel(self, title: str) -> Any:
        if title not in self._panels:
            self._panels[title] = self._makers[title]()
            self._layouts[title].addWidget(self._panels[title])
        return self._panels[title]

    def bring_up(self, title: str) -> None:
        self.setCurrentIndex(self.titles.index(title))

    def offer(self, title: str, offered: bool) -> None:
        """Show or hide a tab."""
        at = self.titles.index(title)
        if self.isTabVisible(at) != offered:
            self.setTabVisible(at, offered)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._make_current()

    def _make_current(self) -> None:
        if self.isVisible():
            self.panel(self.titles[self.currentIndex()])
