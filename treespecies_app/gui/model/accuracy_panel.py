"""The accuracy of the model that the map shows."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from treespecies_app.core.learning import Evaluation
from treespecies_app.gui.model.evaluation import EvaluationView
from treespecies_app.gui.session import Session
from treespecies_app.gui.tables import counted
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import column, label
from treespecies_app.labels.resolve import pick
from treespecies_app.project.crown_table import map_colours, predicted_names

_NOT_TRAINED = "No model yet. Once two species have labels, press Run to train one."
_COMING = "The accuracy appears here once a model is trained."
_APPLIED = "This model comes from another survey, so its accuracy here is not known."


class AccuracyPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._shown: tuple[Evaluation, dict[str, str]] | None = None
        self.view = EvaluationView()
        self.view.matrix.chosen.connect(self._select)
        self.stale = label("Out of date: press Run", "banner", wrap=False)
        self.stale.setToolTip("This model was made from older labels, crowns or settings.")
        self.view.corner.addWidget(self.stale, 0, Qt.AlignmentFlag.AlignVCenter)
        self._empty = label(role="muted")
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setLayout(column(self._empty, self.view, margin=6))
        Watch(self, session, self._refresh, "model", "labels", "crowns", "settings", "jobs")
        Watch(self, session, self._redraw, "theme")

    def _redraw(self) -> None:
        if self._shown:
            self.view.show_evaluation(*self._shown)

    def _refresh(self) -> None:
        project = self._session.project
        run = project.run if project else None
        evaluation = run.evaluation if run else None
        self._empty.setText(
            _APPLIED if run else _COMING if self._session.updating else _NOT_TRAINED
        )
        self._empty.setVisible(evaluation is None)
        self.view.setVisible(evaluation is not None)
        if project is None or run is None or evaluation is None:
            return
        self.stale.setVisible(project.run_is_stale)
        # The evaluation knows the species by the names that they had in training.
        colours, names = map_colours(project), predicted_names(project, run)
        colours |= {old: colours[new] for old, new in zip(run.classes, names, strict=True)}
        if not self._shown or self._shown[0] is not evaluation or self._shown[1] != colours:
            self._shown = evaluation, colours
            self._redraw()

    def _select(self, cells: list[tuple[str, str]]) -> None:
        """Select the crowns that were counted in these (label, predicted) cells."""
        project = self._session.project
        if project is None or project.run is None or project.run.evaluation is None:
            return
        run, labels, predicted = (
            project.run,
            project.labels,
            project.run.evaluation.samples.predicted,
        )
        rows = labels.crowns.rows_of(run.sample_keys)
        at = labels.positions_of(rows)
        as_reviewed = self.view.accuracy is not project.run.evaluation.accuracy
        scored = run.sample_labels if as_reviewed else run.sample_reference
        inside = np.any([(scored == a) & (predicted == b) for a, b in cells], axis=0)
        inside &= run.sample_reference != ""
        if labels.test.any():
            inside &= pick(labels.test, at, False)
        if as_reviewed:
            inside &= pick(labels.verdict, at, "") != "exclude"
        self._session.select(rows[inside], reveal=True)
        self._session.said.emit(f"{counted(len(self._session.selection), 'crown')} selected")
