"""One input on the Data page."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QLabel, QMenu, QSizePolicy, QWidget

from treespecies_app.core.errors import Question
from treespecies_app.core.flags import setting_named_in
from treespecies_app.core.settings import DECLARED
from treespecies_app.core.words import listed
from treespecies_app.gui.data.adding import locate, remove_paths
from treespecies_app.gui.data.classes_dialog import choose_classes
from treespecies_app.gui.data.columns_dialog import ColumnsDialog
from treespecies_app.gui.dialogs import Dialog
from treespecies_app.gui.forms import form_layout
from treespecies_app.gui.icons import icon
from treespecies_app.gui.session import Session
from treespecies_app.gui.widgets import button, column, label, literal, row, tool_button, tooltip
from treespecies_app.inputs.describe import describe
from treespecies_app.inputs.wording import fact_lines
from treespecies_app.project.input_overview import InputSummary

_ICONS = {
    "lidar": "points",
    "images": "image",
    "wavelengths": "spectrum",
    "field": "table",
    "test_field": "target",
    "crowns": "tree",
    "example_crowns": "draw",
    "stands": "stand",
    "area": "area",
    "trajectory": "link",
}
_MOST_WARNINGS, _MOST_MENU_ENTRIES = 5, 25


def _narrow_label(text: str, role: str = "") -> QLabel:
    """Wraps, and does not widen its panel for a long word such as a path."""
    widget = label(text.replace("/", "/\u200b").replace("\\", "\\\u200b"), role)
    policy = widget.sizePolicy()
    policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)
    widget.setSizePolicy(policy)
    return widget


class InputCard(QFrame):
    def __init__(self, session: Session, summary: InputSummary) -> None:
        super().__init__()
        self._session, self.summary = session, summary
        self.setProperty("role", "card")
        picture = QLabel()
        picture.setPixmap(icon(_ICONS.get(summary.role, "layers"), "accent").pixmap(18, 18))
        self.details = tool_button("info", "Show what it holds", self._show_details)
        self.details.setEnabled(not summary.missing and summary.role != "area")
        self.remove = tool_button("close", "Remove it from the project", self._remove)
        self.remove.setEnabled(session.editable)
        title = label(summary.title, "heading", wrap=False)
        top = row(picture, title, None, self.details, self.remove, spacing=4)
        self.action = self._action()
        self.classes = self._classes_button()
        buttons = [each for each in (self.classes, self.action) if each]
        actions = [row(each, None) for each in buttons]
        self.setLayout(column(top, *self._lines(), *actions, margin=8, spacing=3))

    def _lines(self) -> list[QLabel]:
        summary, paths = self.summary, self.summary.paths
        name = _narrow_label(listed([path.name for path in paths], 1))
        name.setToolTip(tooltip("\n".join(map(str, paths[:_MOST_MENU_ENTRIES]))))
        warnings = list(summary.warnings[:_MOST_WARNINGS])
        if unshown := len(summary.warnings) - len(warnings):
            warnings.append(f"And {unshown} more, which the report lists.")
        return [
            name,
            *(_narrow_label(line, "muted") for line in summary.lines),
            *(_narrow_label(warning, "warning") for warning in warnings),
            *([_narrow_label(summary.problem, "danger")] if summary.problem else []),
        ]

    def _action(self) -> QWidget | None:
        session, summary = self._session, self.summary
        if summary.missing:
            action = button("Find it…", partial(self._locate, summary.missing), "search")
        elif summary.role in ("field", "test_field"):
            action = button("Columns…", self._choose_columns)
        elif warning := next(filter(setting_named_in, summary.warnings), None):
            setting = setting_named_in(warning) or ""
            action = button(f"{DECLARED[setting].title}…", partial(self._ask, setting, warning))
        else:
            return None
        action.setProperty("role", "small")
        action.setEnabled(session.editable)
        return action

    def _classes_button(self) -> QWidget | None:
        if self.summary.role != "lidar" or self.summary.problem:
            return None
        classes = button("Classes…", lambda: choose_classes(self._session, self.window()))
        classes.setProperty("role", "small")
        classes.setEnabled(self._session.editable)
        return classes

    def _ask(self, setting: str, warning: str) -> None:
        session, declared = self._session, DECLARED[setting]
        arguments = warning, declared.help, setting, declared.choices
        question = Question(self.summary.paths[0], *arguments)
        session.asked.emit(question, lambda answer: session.configure({setting: answer}))

    def _locate(self, path: Path) -> None:
        locate(self._session, self.window(), path)

    def _choose_columns(self) -> None:
        ColumnsDialog(self.window(), self._session, self.summary.paths[0]).open()

    def _menu_of_paths(self, under: QWidget, verb: str, then: Callable[[Path], object]) -> QMenu:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for path in self.summary.paths[:_MOST_MENU_ENTRIES]:
            menu.addAction(literal(f"{verb} {path.name}"), partial(then, path))
        menu.popup(under.mapToGlobal(under.rect().bottomLeft()))
        return menu

    def _remove(self) -> None:
        remove = partial(remove_paths, self._session, self.summary.role)
        if len(self.summary.paths) == 1:
            remove(self.summary.paths)
        else:
            menu = self._menu_of_paths(self.remove, "Remove", lambda path: remove([path]))
            menu.addSeparator()
            menu.addAction("Remove all", partial(remove, self.summary.paths))

    def _show_details(self) -> None:
        show = partial(show_details, self._session, self.window())
        if len(self.summary.paths) == 1:
            show(self.summary.paths[0])
        else:
            self._menu_of_paths(self.details, "Read", show)


def show_details(session: Session, parent: QWidget, path: Path) -> None:
    """What `treespecies info` says of the file."""

    def show(facts: dict[str, Any]) -> None:
        lines = form_layout()
        for title, value in fact_lines(facts):
            text = label(value)
            text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            lines.addRow(label(title, "muted", wrap=False), text)
        warnings = [label(text, "warning") for text in facts["warnings"][:_MOST_WARNINGS]]
        dialog = Dialog(parent, path.name, "Close", "")
        dialog.setMinimumWidth(600)
        dialog.fill(label(path.name, "heading"), lines, *warnings, None)
        dialog.open()

    if project := session.project:
        work = partial(describe, path, project.settings)
        session.start(f"Reading {path.name}", work, show, lane="reading")
