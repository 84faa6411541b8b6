"""The table of all crowns."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QModelIndex, Qt, Signal
from PySide6.QtWidgets import QWidget

from treespecies_app.analyses.listing import Query
from treespecies_app.core.arrays import Array
from treespecies_app.core.numbers import MISSING, decimal, percent
from treespecies_app.gui.icons import swatch
from treespecies_app.gui.labelling.filter_bar import FilterBar
from treespecies_app.gui.labelling.gallery_page import Found, find
from treespecies_app.gui.linked_table import Index, LinkedTable
from treespecies_app.gui.preferences import recall
from treespecies_app.gui.session import Session
from treespecies_app.gui.shown import shown_table
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import button, column, label, row
from treespecies_app.labels.resolve import pick
from treespecies_app.project.crown_table import map_colours

# Name in `crown_table`, title, width, and how a value is written.
COLUMNS: tuple[tuple[str, str, int, Callable[[Any], str]], ...] = (
    ("crown_id", "Crown", 64, str),
    ("label", "Label", 104, str),
    ("origin", "Origin", 72, str),
    ("predicted", "Predicted", 104, str),
    ("confidence", "Confidence", 90, percent),
    ("height", "Height (m)", 84, partial(decimal, digits=1)),
    ("area", "Area (m²)", 80, partial(decimal, digits=1)),
    ("suspicion", "Suspicion", 80, decimal),
    ("tree_uid", "Tree id", 80, str),
)
_BLOCK = 64
_ROOT = QModelIndex()


class CrownModel(QAbstractTableModel):
    """Reads the lines in sight, block by block."""

    sorted = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._found: Found | None = None
        self._blocks: dict[int, dict[str, Array]] = {}
        self._colours: dict[str, str] = {}
        self.order = "crown_id", False

    @property
    def crown_rows(self) -> Array:
        return self._found.listing.rows if self._found else np.empty(0, np.int64)

    def show_found(self, found: Found | None) -> None:
        project = self._session.project
        self.beginResetModel()
        self._found, self._blocks = found, {}
        self._colours = map_colours(project) if project else {}
        self.endResetModel()

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self.order = COLUMNS[column][0], order == Qt.SortOrder.DescendingOrder
        self.sorted.emit()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.crown_rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if role != Qt.ItemDataRole.DisplayRole or orientation == Qt.Orientation.Vertical:
            return None
        name, title, _, _ = COLUMNS[section]
        return "Preview" if name == "predicted" and self._session.preview else title

    def data(self, index: Index, role: int = 0) -> Any:
        if role not in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.DecorationRole):
            return None
        (name, _, _, written), (number, line) = COLUMNS[index.column()], divmod(index.row(), _BLOCK)
        if not (block := self._block(number)):
            return None
        value = block[name][line]
        if role == Qt.ItemDataRole.DisplayRole:
            return written(value).replace(MISSING, "")
        coloured = name in ("label", "predicted") and value in self._colours
        return swatch(self._colours[value]) if coloured else None

    def _block(self, number: int) -> dict[str, Array]:
        project, found = self._session.project, self._found
        if not (project and found and found.state.crowns is project.crowns):
            return {}
        if number not in self._blocks:
            rows, labels = self.crown_rows[number * _BLOCK : (number + 1) * _BLOCK], project.labels
            origin = pick(labels.origin, labels.positions_of(rows), "")
            self._blocks[number] = shown_table(self._session, rows) | {"origin": origin}
        return self._blocks[number]


class CrownTablePanel(QWidget):
    gallery_wanted = Signal(object)  # for this Query

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.model, self.filters = CrownModel(session), FilterBar(session, "all")
        self.table = LinkedTable(session, self.model, [width for _, _, width, _ in COLUMNS])
        self.table.sortByColumn(0, Qt.SortOrder.AscendingOrder)
        self.summary = label(role="muted", wrap=False)
        self.select_button = button("Select all", lambda: session.select(self.model.crown_rows))
        self.gallery_button = button(
            "To the gallery", lambda: self.gallery_wanted.emit(self._query()), "gallery"
        )
        tools = row(self.filters, self.summary, None, self.select_button, self.gallery_button)
        self.setLayout(column(tools, self.table, margin=6, spacing=4))
        watch = Watch(self, session, self._find, "crowns", "labels", "model", "preview", "queue")
        self.filters.changed.connect(watch.request)
        self.model.sorted.connect(watch.request)
        session.project_opened.connect(lambda: self.model.show_found(None))

    def _query(self) -> Query:
        order, descending = self.model.order
        return replace(
            self.filters.query(), order=order, descending=descending, struck=self._session.struck
        )

    def _find(self) -> None:
        if project := self._session.project:
            arguments = project, self._query(), self._session.blind, recall("preview", True)
            self._session.fetch("table", partial(find, *arguments), self._show)

    def _show(self, found: Found) -> None:
        self.model.show_found(found)
        self.summary.setText(f"{len(found.listing.rows):,} of {len(found.state.crowns):,}")
