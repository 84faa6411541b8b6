"""The labelled crowns as a Qt table that sorts and filters whole columns at once."""

from collections.abc import Callable
from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QModelIndex, Qt
from PySide6.QtGui import QColor

from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import row_of_id
from treespecies_app.gui.icons import icon, swatch
from treespecies_app.gui.linked_table import Index
from treespecies_app.gui.theme import current_theme
from treespecies_app.gui.widgets import tooltip
from treespecies_app.project.review import SUSPICIOUS, full_reason, is_suspect

Samples = dict[str, Array]
Role = Qt.ItemDataRole

_CROSS_VALIDATED = (
    "The prediction of a model that never saw this label. The map's model did see it, and may "
    "predict another species."
)
# Name in `sample_table`, title, width and explanation.
COLUMNS = (
    ("crown_id", "Crown", 62, "The crown's number in the export."),
    ("label", "Label", 104, "The species that the crown is labelled as."),
    ("origin", "Origin", 72, "Where the label comes from."),
    ("predicted", "Cross-validated", 116, _CROSS_VALIDATED),
    ("weight", "Weight", 64, "How much the crown counts in training."),
    ("suspicion", "Suspicion", 84, "From 0 to 1: how likely the label is wrong."),
    ("decision", "Review", 88, "Your flag or decision."),
    ("note", "Note", 60, "Your note."),
    ("reason", "Reason", 400, "Why the label is in doubt."),
    ("tree_uid", "Tree id", 76, "It stays with the tree when the crowns change."),
)
FILTERS: dict[str, Callable[[Samples], Array]] = {
    "All labels": lambda samples: np.ones(len(samples["label"]), bool),
    "Suspicious": is_suspect,
    "Model disagrees": lambda s: (s["predicted"] != "") & (s["predicted"] != s["class"]),
    "Flagged": lambda samples: samples["flagged"],
    "Kept": lambda samples: samples["verdict"] == "keep",
    "Excluded": lambda samples: samples["verdict"] == "exclude",
    "Labelled by you": lambda samples: samples["origin"] == "you",
}
_DECISION_ICONS = {"Flagged": "flag", "Kept": "check", "Excluded": "exclude"}
_SEARCHED = ("crown_id", "tree_uid", "label", "origin", "predicted", "plot", "note", "reason")
_ROOT = QModelIndex()


class SampleModel(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.samples: Samples = {}
        self.shown = np.empty(0, np.int64)  # rows of `samples`, in the table's order
        self._colours: dict[str, str] = {}
        self._filter, self._search = next(iter(FILTERS)), ""
        self._sorting = "suspicion", True

    @property
    def crown_rows(self) -> Array:
        return row_of_id(self.samples["crown_id"][self.shown]) if self.samples else self.shown

    def set_samples(self, samples: Samples, colours: dict[str, str]) -> None:
        if samples:
            decision = np.where(samples["flagged"], "Flagged", "").astype(object)
            decision[samples["verdict"] == "keep"] = "Kept"
            decision[samples["verdict"] == "exclude"] = "Excluded"
            samples = {**samples, "decision": decision}
        self.samples, self._colours = samples, colours
        self._arrange()

    def set_filter(self, name: str, search: str) -> None:
        self._filter, self._search = name, search.strip().casefold()
        self._arrange()

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._sorting = COLUMNS[column][0], order == Qt.SortOrder.DescendingOrder
        self._arrange()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.shown)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation == Qt.Orientation.Vertical:
            return None
        _, title, _, explanation = COLUMNS[section]
        return (
            title if role == Role.DisplayRole else explanation if role == Role.ToolTipRole else None
        )

    def data(self, index: Index, role: int = 0) -> Any:
        name, row = COLUMNS[index.column()][0], self.shown[index.row()]
        value = self.samples[name][row]
        if name == "reason":
            value = full_reason({key: values[row] for key, values in self.samples.items()})
        if role == Role.DisplayRole:
            return _text(value)
        if role == Role.ToolTipRole and name in ("label", "predicted", "note", "reason"):
            return tooltip(value)
        if (
            role == Role.DecorationRole
            and name in ("label", "predicted")
            and value in self._colours
        ):
            return swatch(self._colours[value])
        if role == Role.DecorationRole and name == "decision" and value:
            return icon(_DECISION_ICONS[value], "accent" if value == "Kept" else "warning")
        if role == Role.ForegroundRole:
            if self.samples["verdict"][row] == "exclude":
                return QColor(current_theme().muted)
            if name == "suspicion" and value >= SUSPICIOUS:
                return QColor(current_theme().danger)
        return None

    def _arrange(self) -> None:
        self.beginResetModel()
        self.shown = self._sorted(self._filtered()) if self.samples else np.empty(0, np.int64)
        self.endResetModel()

    def _filtered(self) -> Array:
        rows = np.flatnonzero(FILTERS[self._filter](self.samples))
        if not self._search:
            return rows
        cells = zip(*(self.samples[name][rows].tolist() for name in _SEARCHED), strict=True)
        found = [self._search in " ".join(map(str, line)).casefold() for line in cells]
        return rows[np.array(found, bool)]

    def _sorted(self, rows: Array) -> Array:
        """Empty cells come last in either direction."""
        name, descending = self._sorting
        values = self.samples[name][rows]
        if values.dtype == object:
            _, ranks = np.unique(np.char.lower(values.astype(str)), return_inverse=True)
            values = np.where(values == "", np.nan, ranks)
        return rows[np.argsort(-values if descending else values, kind="stable")]


def _text(value: Any) -> str:
    if isinstance(value, np.floating):
        return "" if np.isnan(value) else f"{value:.2f}"
    return str(value)
