"""Dialogs for refusals, questions and unexpected errors."""

import logging
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QApplication, QDialogButtonBox, QLabel, QPlainTextEdit, QWidget

from treespecies_app.core.errors import Question, Refusal
from treespecies_app.core.settings import DECLARED
from treespecies_app.gui.crs_search import CrsCompleter, code_of, crs_in_use, is_crs
from treespecies_app.gui.dialogs import Dialog
from treespecies_app.gui.editors import Choice, options_of
from treespecies_app.gui.icons import icon
from treespecies_app.gui.session import Session
from treespecies_app.gui.shell.log_file import log_path, versions
from treespecies_app.gui.widgets import Part, button, column, label, row, tooltip

log = logging.getLogger(__name__)


class Problems(QObject):
    """Logs and shows whatever goes wrong in a session."""

    def __init__(self, window: QWidget, session: Session) -> None:
        super().__init__(window)
        self._window, self._session = window, session
        session.failed.connect(self._show)
        session.asked.connect(self._ask)

    def _show(self, error: BaseException) -> None:
        if isinstance(error, Refusal):
            log.warning("Refused: %s", error)
            RefusalDialog(self._window, error).open()
            return
        log.error("Unexpected error", exc_info=error)
        # An error in a paint handler comes back on every frame; one dialog takes them all.
        dialog = self._window.findChild(ErrorDialog) or ErrorDialog(self._window)
        dialog.add(error)
        dialog.open()

    def _ask(self, question: Question, answer: Callable[[str], object]) -> None:
        dialog = QuestionDialog(
            self._window,
            question,
            crs_in_use(self._session.project) if is_crs(question.setting) else [],
        )
        dialog.accepted.connect(lambda: answer(dialog.answer()))
        dialog.open()


def _explained(refusal: Refusal, icon_name: str, tone: str, *more: Part) -> Part:
    picture = QLabel(alignment=Qt.AlignmentFlag.AlignTop)
    picture.setPixmap(icon(icon_name, tone).pixmap(32, 32))
    picture.setFixedWidth(34)
    path = Path(refusal.source)
    source = label(path.name if path.is_absolute() else refusal.source, "heading")
    source.setToolTip(tooltip(refusal.source))
    lines = [source] * bool(refusal.source) + [label(refusal.cause), label(refusal.remedy)]
    for line in lines:
        line.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return row(picture, column(*lines, *more, None, spacing=8), spacing=12)


class RefusalDialog(Dialog):
    def __init__(self, parent: QWidget, refusal: Refusal, accept: str = "") -> None:
        """`accept` names a way to go on all the same."""
        super().__init__(parent, "TreeSpecies", accept or "OK", "Cancel" if accept else "")
        self.fill(_explained(refusal, "warning", "warning"))


class QuestionDialog(Dialog):
    def __init__(self, parent: QWidget, question: Question, usual: Sequence[str] = ()) -> None:
        """`usual` are answers to offer besides the question's own."""
        super().__init__(parent, "One question", "Continue")
        declared = DECLARED[question.setting]
        offered = [(option, option) for option in (*question.options, *usual)]
        self.choice = Choice(offered or options_of(declared))
        self.choice.setEditable(not options_of(declared))
        self.choice.setProperty("role", "" if self.choice.count() else "typed")
        if is_crs(question.setting) and (field := self.choice.lineEdit()):
            field.setPlaceholderText("Type a name or a code, such as UTM 32N")
            field.selectAll()
            self.choice.setInsertPolicy(Choice.InsertPolicy.NoInsert)
            CrsCompleter(field, lambda: usual)
        self.choice.currentTextChanged.connect(self._check)
        parts = [label(declared.title, "heading"), self.choice]
        if declared.help != question.remedy:
            parts.append(label(declared.help, "muted"))
        self.fill(_explained(question, "help", "accent", *parts))
        self.choice.setFocus()
        self._check()

    def answer(self) -> str:
        choice = self.choice
        return (
            code_of(choice.currentText().strip()) if choice.isEditable() else choice.currentData()
        )

    def _check(self) -> None:
        self.accept_button.setEnabled(bool(self.choice.currentText().strip()))


class ErrorDialog(Dialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "Unexpected error", "Close", "")
        self.details = QPlainTextEdit(versions(), readOnly=True)
        self.details.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.copy_button = button("Copy details", self._copy, "copy")
        self.buttons.addButton(self.copy_button, QDialogButtonBox.ButtonRole.ActionRole)
        self.fill(
            label("Something went wrong that should not have", "heading"),
            label("Your edits are saved, and you can go on. Please report these details."),
            self.details,
            label(f"They are also in {log_path()}", "muted"),
        )
        self.resize(700, 420)

    def add(self, error: BaseException) -> None:
        text = "".join(traceback.format_exception(error))
        if text not in self.details.toPlainText():
            self.details.appendPlainText("\n" + text)

    def _copy(self) -> None:
        QApplication.clipboard().setText(self.details.toPlainText())
