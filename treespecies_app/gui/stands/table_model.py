"""The stand table as Qt shows it: one row per stand, or per stand and species."""

from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, Qt

from treespecies_app.core.stands import FIGURES, StandTable
from treespecies_app.core.words import natural_order
from treespecies_app.gui.linked_table import Index

_NAMING = "Stand", "Area\n(ha)", "Species"
_ORDER = {**dict.fromkeys(("trees", "trees_per_ha", "basal_area_m2_ha", "volume_m3_ha")), **FIGURES}
_ROLE = Qt.ItemDataRole


class StandModel(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.table: StandTable | None = None
        self.stand = self.species = np.empty(0, np.int64)  # of each row; -1 is all species
        self.figures: list[str] = []
        self._order = -1, Qt.SortOrder.AscendingOrder

    def show(self, table: StandTable | None, column: int, each_species: bool) -> None:
        """`column` is the species of the stands' own rows."""
        self.beginResetModel()
        self.table, self.figures = table, table.known(_ORDER) if table else []
        self._choice = column, each_species
        self.stand = self.species = np.empty(0, np.int64)
        if table:
            stands = self._sorted_stands(table, column)
            rows = [
                (s, at)
                for s in stands
                for at in (column, *(table.present(s) if each_species else ()))
            ]
            self.stand, self.species = np.array(rows, np.int64).reshape(-1, 2).T
        self.endResetModel()

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._order = column, order
        if self.table:
            self.show(self.table, *self._choice)

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.stand)

    def columnCount(self, parent: Index | None = None) -> int:
        return len(_NAMING) + len(self.figures)

    def headerData(self, at: int, way: Qt.Orientation, role: int = _ROLE.DisplayRole) -> Any:
        if role == _ROLE.TextAlignmentRole:
            return _alignment(at)
        if way != Qt.Orientation.Horizontal or role != _ROLE.DisplayRole:
            return None
        headings = (FIGURES[name].heading for name in self.figures)
        return [*_NAMING, *(h.replace(" (", "\n(").replace(" per", "\nper") for h in headings)][at]

    def data(self, index: Index, role: int = _ROLE.DisplayRole) -> Any:
        table, at = self.table, index.column()
        assert table is not None
        stand, species = int(self.stand[index.row()]), int(self.species[index.row()])
        if role == _ROLE.TextAlignmentRole:
            return _alignment(at)
        if role == _ROLE.ToolTipRole and at == 1 and table.partly_mapped[stand]:
            return "Only this part of the stand is mapped, and the figures are of that part."
        if role != _ROLE.DisplayRole:
            return None
        if at >= len(_NAMING):
            value, ends = table.in_words(self.figures[at - len(_NAMING)], stand, species)
            return f"{value} ({ends})" if ends else value
        if at == 2:
            return "All" if species < 0 else table.species[species] or "Not classified"
        if species == self._choice[0]:
            return table.area_in_words(stand) if at else table.stands.names[stand]
        return None

    def _sorted_stands(self, table: StandTable, species: int) -> list[int]:
        (at, order), stands = self._order, np.arange(len(table.stands))
        sign = -1 if order == Qt.SortOrder.DescendingOrder else 1
        if at == 0:
            return sorted(stands.tolist(), key=lambda s: natural_order(str(table.stands.names[s])))[
                ::sign
            ]
        columns = [
            None,
            table.mapped_ha,
            None,
            *(table.figures[n][:, species] for n in self.figures),
        ]
        values = columns[at] if 0 <= at < len(columns) else None
        return list(
            (stands if values is None else np.argsort(sign * values, kind="stable")).tolist()
        )


def _alignment(column: int) -> Qt.AlignmentFlag:
    side = Qt.AlignmentFlag.AlignRight if column >= len(_NAMING) else Qt.AlignmentFlag.AlignLeft
    return side | Qt.AlignmentFlag.AlignVCenter
