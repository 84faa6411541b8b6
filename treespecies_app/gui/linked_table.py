"""A table with a line for each of some crowns, whose selection is the session's."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import (
    QItemSelection,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
    Signal,
)
from PySide6.QtWidgets import QAbstractItemView, QTableView

from treespecies_app.gui.session import Session
from treespecies_app.gui.watch import Watch

Index = QModelIndex | QPersistentModelIndex
_Flag = QItemSelectionModel.SelectionFlag
# Qt takes long over many scattered lines, and nobody scrolls past so many.
_MOST_SPANS = 2000


class LinkedTable(QTableView):
    """The `model` has `crown_rows`, the crown of each line."""

    followed = Signal()  # the lines show the session's selection again

    def __init__(self, session: Session, model: Any, widths: Sequence[int]) -> None:
        super().__init__(showGrid=False, wordWrap=False)
        self._session, self._model, self._following = session, model, False
        self.setAlternatingRowColors(True)
        self.setModel(model)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        header = self.horizontalHeader()
        header.setStretchLastSection(True)
        header.setHighlightSections(False)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        for index, width in enumerate(widths):
            self.setColumnWidth(index, width)
        self.setSortingEnabled(True)
        # The header would ask of every line whether it is selected.
        header.setSelectionModel(QItemSelectionModel(model, self))
        self.selectionModel().selectionChanged.connect(self._share_selection)
        model.modelReset.connect(self._show_selection)
        Watch(self, session, self._show_selection, "selection")

    def _share_selection(self) -> None:
        if self._following:
            return
        spans = self.selectionModel().selection()
        lines = [np.arange(span.top(), span.bottom() + 1) for span in spans.toList()]
        rows = self._model.crown_rows[np.concatenate([np.empty(0, int), *lines])]
        self._session.select(rows, reveal=len(rows) == 1)

    def _show_selection(self) -> None:
        model, chosen = self._model, self.selectionModel()
        lines = np.flatnonzero(np.isin(model.crown_rows, self._session.selection))
        firsts, lasts = lines[np.diff(lines, prepend=-2) > 1], lines[np.diff(lines, append=-2) != 1]
        spans = QItemSelection()
        for first, last in zip(firsts[:_MOST_SPANS].tolist(), lasts.tolist(), strict=False):
            ends = model.index(first, 0), model.index(last, model.columnCount() - 1)
            spans.append(QItemSelection(*ends).at(0))
        self._following = True
        if len(lines) and chosen.currentIndex().row() not in lines:
            chosen.setCurrentIndex(model.index(int(lines[0]), 0), _Flag.NoUpdate)
            self.scrollTo(chosen.currentIndex())
        if spans != chosen.selection():
            chosen.select(spans, _Flag.ClearAndSelect)
        self._following = False
        self.followed.emit()
