"""What the user should know of the data and the results."""

from itertools import chain

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QLayout, QPushButton, QToolButton, QWidget

from treespecies_app.gui.icons import icon
from treespecies_app.gui.session import Session
from treespecies_app.gui.shell.remedies import fix_for, is_fact
from treespecies_app.gui.widgets import button, column, holder, label, row, scrolling


class WarningsPanel(QWidget):
    """The project's standing warnings, then those of the latest work of each kind."""

    counted = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._of_work: dict[str, list[str]] = {}
        self.texts: list[str] = []
        self.buttons: dict[str, QPushButton] = {}  # by the text that each settles
        self._area = scrolling(QWidget())
        self.setLayout(column(self._area))
        session.warned.connect(self._note)
        session.changed.connect(self.refresh)
        session.project_opened.connect(self._forget)
        self._forget()

    @property
    def to_act_on(self) -> list[str]:
        return [text for text in self.texts if not is_fact(text)]

    def refresh(self) -> None:
        texts = list(dict.fromkeys(chain(self._standing(), *self._of_work.values())))
        if texts == self.texts:
            return
        self.texts, self.buttons = texts, {}
        facts = [self._line(text, "info", "text", "muted") for text in texts if is_fact(text)]
        warnings = [self._line(text, "warning", "warning", "") for text in self.to_act_on]
        heading = [label("For your information", "heading")] if facts else []
        # The button whose click led here must outlive its signal.
        self._area.takeWidget().deleteLater()
        self._area.setWidget(holder(column(*warnings, *heading, *facts, None, margin=10)))
        self.counted.emit()

    def _line(self, text: str, icon_name: str, tone: str, role: str) -> QLayout:
        picture = QToolButton()
        picture.setIcon(icon(icon_name, tone))
        picture.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        picture.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        line = row(picture, label(text, role))
        line.setStretch(1, 1)
        if self._session.editable and (fix := fix_for(self._session, text)):
            self.buttons[text] = button(*fix)
            self.buttons[text].setProperty("role", "small")
            line.addWidget(self.buttons[text])
        return line

    def _standing(self) -> list[str]:
        if (project := self._session.project) is None:
            return []
        return [*project.warnings, *(project.run.warnings if project.run else ())]

    def _note(self, title: str, warnings: list[str]) -> None:
        standing = self._standing()
        self._of_work[title] = [text for text in warnings if text not in standing]
        self.refresh()

    def _forget(self) -> None:
        self._of_work.clear()
        self.refresh()
