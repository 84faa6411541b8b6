"""Feature sets compared: their accuracy, a test between two models, and their overlap."""

from functools import partial

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QStackedWidget, QWidget

from treespecies_app.analyses.experiments.findings import Findings
from treespecies_app.core.progress import Progress
from treespecies_app.gui.dialogs import choose_target
from treespecies_app.gui.editors import Choice
from treespecies_app.gui.session import Session
from treespecies_app.gui.tables import TextTable
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.waveform.forms import CorrelationForm, LiddellForm, TableForm
from treespecies_app.gui.widgets import button, column, em, holder, label, row, scrolling

_NO_LABELS = "Label crowns of at least two species first."
_OUT_OF_DATE = "The labels or crowns have changed since. "
_NO_WIDE_COLUMN = 10_000


class FeatureSetsPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._found: dict[int, tuple[Findings, str, object]] = {}  # with warnings and their state
        self.forms = TableForm(), LiddellForm(), CorrelationForm()
        self.analysis = Choice([(at, form.title) for at, form in enumerate(self.forms)])
        self.analysis.setAccessibleName("Analysis")
        self._pages = QStackedWidget()
        for form in self.forms:
            self._pages.addWidget(form)
        self.run_button = button("Compute", self._run, "run")
        self.save_button = button("Save…", self._save, "save")
        side = holder(
            column(self.analysis, scrolling(self._pages), row(self.run_button, self.save_button))
        )
        side.setFixedWidth(15 * em(self))
        self.table, self.summary = TextTable(wide=_NO_WIDE_COLUMN), label(role="muted")
        self.table.setAlternatingRowColors(True)
        self.setLayout(row(side, column(self.table, self.summary), margin=6, spacing=10))
        self.analysis.currentIndexChanged.connect(self._show)
        session.project_opened.connect(self._found.clear)
        Watch(self, session, self._refresh, "crowns", "labels")

    def _refresh(self) -> None:
        if (project := self._session.project) and project.survey:
            features = project.crown_data(np.empty(0, np.int64)).features
            for form in self.forms:
                form.offer(project, features)
        self._show()

    def _show(self) -> None:
        at, project = self.analysis.currentIndex(), self._session.project
        ready = project is not None and len(project.labels.classes) > 1
        self._pages.setCurrentIndex(at)
        self.run_button.setEnabled(ready)
        self.save_button.setEnabled(at in self._found)
        titles, rows = [""], list[list[str]]()
        text = f"{self.forms[at].about} Press Compute." if ready else _NO_LABELS
        if project and at in self._found:
            findings, warnings, key = self._found[at]
            titles, rows = findings.as_text()
            text = (
                f"{_OUT_OF_DATE * (key != project.state.training_key)}{findings.summary} {warnings}"
            )
        self.table.set_titles(titles)
        self.table.setVisible(bool(rows))
        self.summary.setAlignment(
            Qt.AlignmentFlag.AlignLeft if rows else Qt.AlignmentFlag.AlignCenter
        )
        self.table.set_rows(rows)
        self.summary.setText(text.strip())

    def _run(self) -> None:
        if (project := self._session.project) is None:
            return
        at = self.analysis.currentIndex()
        analyse = self.forms[at].work(project)

        def work(progress: Progress) -> tuple[Findings, str, object]:
            key = project.state.training_key
            return analyse(progress), " ".join(progress.warnings), key

        def keep(found: tuple[Findings, str, object]) -> None:
            self._found[at] = found
            self._show()

        self._session.start(self.forms[at].title, work, keep, lane="model")

    def _save(self) -> None:
        session, at = self._session, self.analysis.currentIndex()
        save = partial(session.save, self._found[at][0].save)
        if session.project:
            name = self.forms[at].title.lower().replace(" ", "_")
            choose_target(self, "Save the table", save, session.project.folder / f"{name}.csv")
