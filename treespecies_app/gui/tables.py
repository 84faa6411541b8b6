"""Small tables of text, and the figures in them."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QHeaderView,
    QTableWidget,
    QTreeWidget,
    QTreeWidgetItem,
)

from treespecies_app.gui.widgets import tooltip


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class CellTable(QTableWidget):
    """A compact grid that the Tab key passes by."""

    def __init__(self, editable: bool = False) -> None:
        super().__init__()
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        if not editable:
            self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        for header in (self.horizontalHeader(), self.verticalHeader()):
            header.setTextElideMode(Qt.TextElideMode.ElideRight)
            header.setHighlightSections(False)


class TextTable(QTreeWidget):
    """Column `wide` takes the spare room; columns from `figures` on are set to the right."""

    def __init__(self, titles: Sequence[str] = (), wide: int | None = 0, figures: int = 99) -> None:
        super().__init__()
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        self._wide, self._figures = wide, figures
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.header().setStretchLastSection(False)
        self.header().setSectionsMovable(False)
        self.header().setMinimumSectionSize(24)
        self.set_titles(titles)

    def set_titles(self, titles: Sequence[str]) -> None:
        self.setColumnCount(len(titles))
        self.setHeaderLabels(list(titles))
        self._align(self.headerItem())
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        if self._wide is not None and self._wide < len(titles):
            self.header().setSectionResizeMode(self._wide, QHeaderView.ResizeMode.Stretch)

    def set_rows(self, rows: Sequence[Sequence[str]]) -> list[QTreeWidgetItem]:
        scrolled = self.verticalScrollBar().value()
        # `clear` removes row by row, and each current row would select the one before it.
        self.selectionModel().clear()
        self.clear()
        items = [QTreeWidgetItem(list(cells)) for cells in rows]
        for item in items:
            item.setToolTip(self._wide or 0, tooltip(item.text(self._wide or 0)))
            self._align(item)
        self.addTopLevelItems(items)
        self.doItemsLayout()
        self.verticalScrollBar().setValue(scrolled)
        return items

    def texts(self) -> list[list[str]]:
        return [[item.text(c) for c in range(self.columnCount())] for item in self.items_in_order()]

    def items_in_order(self) -> list[QTreeWidgetItem]:
        return [item for at in range(self.topLevelItemCount()) if (item := self.topLevelItem(at))]

    def chosen_lines(self) -> list[int]:
        return sorted(self.indexOfTopLevelItem(item) for item in self.selectedItems())

    def fit_height(self, most_rows: int) -> None:
        """For a table in a scrolling page: as tall as its rows."""
        rows = min(self.topLevelItemCount(), most_rows)
        header = 0 if self.isHeaderHidden() else self.header().sizeHint().height()
        self.setFixedHeight(header + rows * max(self.sizeHintForRow(0), 0) + 4)

    def showEvent(self, event: QShowEvent) -> None:
        """Icons and ticks that were added while it was hidden need their room."""
        super().showEvent(event)
        self.doItemsLayout()

    def _align(self, item: QTreeWidgetItem) -> None:
        for at in range(self._figures, self.columnCount()):
            item.setTextAlignment(at, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
