"""Labels and crown edits that fit no crown since the crowns changed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from PySide6.QtWidgets import QWidget

from treespecies_app.core.frame import MapFrame
from treespecies_app.gui.session import Session
from treespecies_app.gui.tables import TextTable
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import button, column, label, row
from treespecies_app.inputs.wording import place_in_words
from treespecies_app.project.editor import CROWN_EDITS
from treespecies_app.project.project import Project

_LISTED = 200


@dataclass(frozen=True)
class OrphanRow:
    x: float
    y: float
    what: str
    reason: str
    discard: Callable[[], None]


def orphan_rows(project: Project) -> list[OrphanRow]:
    unfitted = set(project.survey.unfitted_edits) if project.survey else set()
    edits = [
        OrphanRow(
            *edit.places[0],
            CROWN_EDITS[edit.kind][0],
            "The crowns that it changed are not there now.",
            partial(project.edit.discard_crown_edit, edit.number),
        )
        for edit in project.crown_edits
        if edit.number in unfitted
    ]
    return edits + [
        OrphanRow(
            mark.x, mark.y, mark.what, mark.reason, partial(project.edit.discard_orphan, mark.key)
        )
        for mark in project.labels.orphans
    ]


class OrphanedEditList(QWidget):
    """Takes no room while everything fits."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._items: list[OrphanRow] = []
        self.heading, self._reason = label(role="warning"), label(role="muted")
        self.table = TextTable(["What", "Where"], figures=1)
        self.table.itemSelectionChanged.connect(self._go_there)
        self.discard_button = button("Discard", self._discard, "delete")
        self._content = QWidget()
        self._content.setLayout(
            column(self.heading, self.table, self._reason, row(None, self.discard_button))
        )
        self.setLayout(column(self._content))
        Watch(self, session, self._refresh, "labels", "crowns", "history")

    def _refresh(self) -> None:
        project = self._session.project
        found = orphan_rows(project) if project else []
        frame = (project and project.state.area.frame) or MapFrame()
        self._items = found[:_LISTED]
        self.table.set_rows([(i.what, place_in_words((i.x, i.y), frame)) for i in self._items])
        self.table.fit_height(6)
        self.heading.setText(f"Labels and edits that no longer fit a crown: {len(found):,}")
        self._content.setVisible(bool(found))
        self._go_there()

    def _go_there(self) -> None:
        project, lines = self._session.project, self.table.chosen_lines()
        self.discard_button.setEnabled(bool(lines) and self._session.editable)
        self._reason.setText(
            "They are kept, and return when they fit again. Click one to go there."
        )
        if project and lines:
            item, crowns = self._items[lines[0]], project.crowns
            self._reason.setText(item.reason)
            if len(crowns):
                nearest = np.hypot(crowns.x - item.x, crowns.y - item.y).argmin()
                self._session.select([nearest], reveal=True)

    def _discard(self) -> None:
        self._session.attempt(self._items[self.table.chosen_lines()[0]].discard)
