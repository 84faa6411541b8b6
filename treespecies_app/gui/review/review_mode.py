"""Steps through the suspicious labels, each beside typical crowns to compare it with."""

from functools import partial

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QDialog, QWidget

from treespecies_app.core.arrays import Array
from treespecies_app.core.progress import Progress
from treespecies_app.gui.review.crown_profile import (
    CrownProfile,
    CrownProfileView,
    read_crown_profile,
)
from treespecies_app.gui.review.decisions import Decisions
from treespecies_app.gui.session import Session
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import button, column, label, row
from treespecies_app.project.crown_table import sample_table
from treespecies_app.project.review import full_reason, suspects, typical_crowns
from treespecies_app.project.state import State

_EXAMPLES = 3
_DECISIONS = {"keep": " (kept)", "exclude": " (excluded)", "": ""}


class ReviewDialog(QDialog):
    """The list of suspects is fixed on opening, so that going back finds a decided one again."""

    def __init__(self, session: Session, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Review suspicious labels")
        assert session.project
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._session, self._project = session, session.project
        self._keys = self._project.crowns.keys[suspects(self._project)]
        self.position = 0
        self._pictured: tuple[object, ...] = ()
        self.heading, self.reason = label(role="heading"), label()
        self.counter = label(role="muted", wrap=False)
        self.subject = CrownProfileView()
        self.titles = [label(role="muted"), label(role="muted")]
        self.examples = [[CrownProfileView() for _ in range(_EXAMPLES)] for _ in self.titles]
        self.decisions = Decisions(session, self._rows, self)
        self.decisions.decided.connect(partial(self.step, 1))
        self.back = button("Back", partial(self.step, -1), "previous")
        self.onward = button("Next", partial(self.step, 1), "next")
        self._lay_out()
        self._bind_keys()
        session.project_opened.connect(self.close)
        Watch(self, session, self._refresh, "labels", "crowns", "model", "theme")
        self.step(0)

    def step(self, by: int) -> None:
        self.position = int(np.clip(self.position + by, 0, len(self._keys)))
        self._session.select(self._rows(), reveal=True)
        self._refresh()

    def _lay_out(self) -> None:
        first, second = (row(*views) for views in self.examples)
        pictures = row(spacing=12)
        pictures.addWidget(self.subject, 2)
        pictures.addLayout(column(self.titles[0], first, self.titles[1], second), 7)
        close = button("Close", self.close)
        for widget in (self.back, self.onward, close):
            widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        controls = row(self.back, self.counter, self.onward, None, self.decisions, None, close)
        self.reason.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        self.reason.setAlignment(Qt.AlignmentFlag.AlignTop)
        layout = column(self.heading, self.reason, pictures, controls, margin=12, spacing=8)
        layout.setStretch(2, 1)
        self.setLayout(layout)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setFocus()
        self.resize(1000, 560)

    def _bind_keys(self) -> None:
        for key, by in (("Left", -1), ("Right", 1), ("N", 1)):
            QShortcut(QKeySequence(key), self, partial(self.step, by))
        for number in range(9):
            QShortcut(QKeySequence(str(number + 1)), self, partial(self._relabel, number))
        standard, edit = QKeySequence.StandardKey, self._project.edit
        for keys, action in ((standard.Undo, edit.undo), (standard.Redo, edit.redo)):
            QShortcut(QKeySequence(keys), self, partial(self._session.attempt, action))

    def _relabel(self, number: int) -> None:
        for item in self._project.labels.species[number : number + 1]:
            self.decisions.relabel(item.name)

    def _rows(self) -> Array:
        rows = self._project.crowns.rows_of(self._keys[self.position : self.position + 1])
        return rows[rows >= 0]

    def _refresh(self) -> None:
        project, rows, total = self._project, self._rows(), len(self._keys)
        self.counter.setText(f"{min(self.position + 1, total)} of {total}")
        self.back.setEnabled(self.position > 0)
        self.onward.setEnabled(self.position < total)
        self.decisions.refresh()
        at = project.labels.positions_of(rows)
        if not len(at) or at[0] < 0:
            finished = self.position == total
            self.heading.setText("That was the last" if finished else "This label is gone")
            self.reason.setText("Train again to learn from your decisions." if finished else "")
            self._compare([rows[:0]] * 3, "", "")
            return
        samples = sample_table(project)
        sample = {name: values[at[0]] for name, values in samples.items()}
        state = _DECISIONS[sample["verdict"]] or " (flagged)" * bool(sample["flagged"])
        self.heading.setText(f"Crown {sample['crown_id']} is labelled {sample['label']}{state}")
        note = sample["note"] and f"Your note: {sample['note']}"
        self.reason.setText(" ".join(filter(None, [full_reason(sample), note])))
        rival = sample["suggested"] or sample["predicted"]
        names = sample["class"], "" if rival == sample["class"] else rival
        typical = [typical_crowns(samples, n, at[0], _EXAMPLES) if n else rows[:0] for n in names]
        self._compare([rows, *typical], *names)

    def _compare(self, groups: list[Array], own: str, rival: str) -> None:
        """`groups` are the rows of the crown itself, and of typical crowns of either class."""
        state = self._project.state  # new crowns may come before the job's turn
        if self._pictured == (wanted := (state.features_key, *groups[0], own, rival)):
            return
        self._pictured = wanted
        self.titles[0].setText(own and f"Typical {own}, its label")
        self.titles[1].setText(rival and f"Typical {rival}, which the model sees in it")
        for view in (self.subject, *self.examples[0], *self.examples[1]):
            view.show_crown(None)
        self._session.fetch("review", partial(_portraits, state, groups), self._show_portraits)

    def _show_portraits(self, groups: list[list[CrownProfile]]) -> None:
        tallest = max(
            (p.profile[:, 1].max(initial=1) for group in groups for p in group), default=1
        )
        views = [self.subject], *self.examples
        for group, places in zip(groups, views, strict=True):
            for profile, view in zip(group, places, strict=False):
                view.show_crown(profile, tallest)

    def done(self, result: int) -> None:
        self._session.drop("review")  # its answer would find no dialog
        super().done(result)


def _portraits(state: State, groups: list[Array], progress: Progress) -> list[list[CrownProfile]]:
    def profile(row: int) -> CrownProfile:
        progress.check()
        return read_crown_profile(state, row)

    return [[profile(int(row)) for row in rows] for rows in groups]
