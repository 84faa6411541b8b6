"""The five steps, each with its state and its page, and what to press next."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QButtonGroup,
    QFrame,
    QPushButton,
    QSizePolicy,
    QStackedWidget,
    QToolButton,
    QWidget,
)

from treespecies_app.gui.icons import icon
from treespecies_app.gui.session import Session
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import (
    action_button,
    column,
    holder,
    label,
    row,
    scrolling,
    tooltip,
)
from treespecies_app.workflow.steps import Step, steps

_STATES = {
    "done": ("Done", "accent"),
    "stale": ("Out of date", "warning"),
    "todo": ("To do", "text"),
}
_TOPICS = "inputs", "settings", "crowns", "labels", "model", "history", "map", "jobs"


class StepsPanel(QWidget):
    """`pages` gives the maker of each step's page by title; a page is made when first shown."""

    def __init__(
        self,
        session: Session,
        commands: Mapping[str, QAction],
        pages: Mapping[str, Callable[[], QWidget]],
    ) -> None:
        super().__init__()
        self._session, self._makers = session, pages
        self.pages: dict[str, Any] = {}
        self.steps: dict[str, Step] = {}
        self.current = next(iter(pages))
        group = QButtonGroup(self)
        self.tabs = {title: self._make_tab(title, group) for title in pages}
        self.summary, self.state = label(role="heading"), label(role="muted", wrap=False)
        self._stack = QStackedWidget()
        self._areas: dict[str, QWidget] = {}
        self.advice = label()
        self.run_button = action_button(commands["run"])
        self.run_button.setToolTip("Compute all that is to do or out of date (F5)")
        self.export_button = action_button(commands["export"])
        footer = QFrame()
        footer.setProperty("role", "footer")
        footer.setLayout(column(self.advice, row(self.run_button, self.export_button), margin=10))
        heading = row(self.summary, self.state, margin=4)
        heading.setStretch(0, 1)
        top = column(row(*self.tabs.values(), spacing=2), heading, margin=6)
        self.setLayout(column(top, self._stack, footer, spacing=0))
        Watch(self, session, self._refresh, *_TOPICS)

    def show_step(self, title: str) -> None:
        if title not in self.pages:
            self.pages[title] = self._makers[title]()
            padded = column(self.pages[title])
            padded.setContentsMargins(10, 2, 10, 10)
            self._areas[title] = scrolling(holder(padded))
            self._stack.addWidget(self._areas[title])
        self.current = title
        self.tabs[title].setChecked(True)
        self._stack.setCurrentWidget(self._areas[title])
        self._summarise()

    def _make_tab(self, title: str, group: QButtonGroup) -> QToolButton:
        tab = QToolButton()
        tab.setText(title)
        tab.setCheckable(True)
        tab.setIconSize(QSize(22, 22))
        tab.setProperty("role", "step")
        tab.setIcon(icon("todo"))
        tab.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        tab.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
        tab.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        tab.clicked.connect(partial(self._on_tab, title))
        group.addButton(tab)
        return tab

    def _on_tab(self, title: str, _checked: bool = False) -> None:
        self.show_step(title)

    def _refresh(self) -> None:
        """Finding what is out of date looks at every input file, which may be slow."""
        self._advise()
        if project := self._session.project:
            self._session.fetch("steps", lambda _: steps(project), self._show_steps)

    def _show_steps(self, found: list[Step]) -> None:
        self.steps = {step.title: step for step in found}
        for step in found:
            word, tone = _STATES[step.state]
            self.tabs[step.title].setIcon(icon(step.state, tone))
            self.tabs[step.title].setToolTip(tooltip(f"{word}: {step.summary}"))
        self._summarise()
        self._advise()

    def _summarise(self) -> None:
        if step := self.steps.get(self.current):
            self.summary.setText(step.summary)
            self.state.setText(_STATES[step.state][0])

    def _advise(self) -> None:
        waiting = next((step for step in self.steps.values() if step.state != "done"), None)
        exporting = waiting is None or waiting.name == "map"
        _emphasise(self.run_button, "run", not exporting)
        _emphasise(self.export_button, "export", exporting)
        advice = waiting.advice if waiting else "All steps are done."
        if waiting and waiting.state == "stale":
            advice = f"{waiting.title}: {advice[:1].lower()}{advice[1:]}"
        if self._session.updating:
            advice = "Working. You can look around and label meanwhile."
        elif not self._session.editable:
            advice = "Read-only: the project is open elsewhere. You can look and export."
        self.advice.setText(advice)


def _emphasise(button: QPushButton, icon_name: str, on: bool) -> None:
    button.setProperty("role", "primary" if on else "")
    button.setIcon(icon(icon_name, "on-accent" if on else "text"))
    button.style().polish(button)
