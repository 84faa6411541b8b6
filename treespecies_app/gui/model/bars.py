"""Producer's and user's accuracy per class, as bars with their intervals."""

import math
from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import QLineF, QModelIndex, QPersistentModelIndex, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen
from PySide6.QtWidgets import QHeaderView, QStyledItemDelegate, QTreeWidgetItem

from treespecies_app.core.learning import Accuracy, Estimate
from treespecies_app.core.numbers import interval, percent
from treespecies_app.gui.icons import swatch
from treespecies_app.gui.tables import TextTable
from treespecies_app.gui.theme import current_theme

_BAR = Qt.ItemDataRole.UserRole
_HELP = {
    1: "Producer's accuracy: of the trees of this species, the share that the model finds.",
    2: "User's accuracy: of the trees that the model calls this species, the share that are.",
}


class BarDelegate(QStyledItemDelegate):
    """Draws a cell given to `set_bar` as a bar with whiskers, and its text to the right."""

    def __init__(self, table: TextTable) -> None:
        super().__init__(table)
        self.widest_text = ""
        table.setItemDelegate(self)

    def paint(
        self,
        painter: QPainter,
        option: Any,  # a QStyleOptionViewItem, whose fields the stubs of PySide6 6.8 lack
        index: QModelIndex | QPersistentModelIndex,
    ) -> None:
        super().paint(painter, option, index)
        if not (bar := index.data(_BAR)):
            return
        (value, low, high, colour), theme = bar, current_theme()
        text_width = option.fontMetrics.horizontalAdvance(self.widest_text) + 12
        track = QRectF(option.rect).adjusted(6, 5, -text_width, -5)
        if track.width() < 10 or not math.isfinite(value):
            return
        painter.save()
        painter.fillRect(track, QColor(theme.window))
        painter.fillRect(track.adjusted(0, 0, (value - 1) * track.width(), 0), QColor(colour))
        if math.isfinite(low + high):
            left, right = (track.left() + end * track.width() for end in (low, high))
            y = track.center().y()
            painter.setPen(QPen(QColor(theme.text), 1))
            painter.drawLines(
                [QLineF(left, y, right, y), *(QLineF(x, y - 3, x, y + 3) for x in (left, right))]
            )
        painter.restore()


def set_bar(item: QTreeWidgetItem, at: int, share: Estimate, colour: str) -> None:
    """`share` holds fractions of the bar's full length."""
    ends = [min(max(float(end), 0.0), 1.0) for end in (share.value, share.low, share.high)]
    item.setData(at, _BAR, [*ends, colour])


class AccuracyBars(TextTable):
    def __init__(self) -> None:
        super().__init__(["Species", "Producer's accuracy", "User's accuracy"], figures=1)
        self._bars = BarDelegate(self)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Interactive)
        for at, text in _HELP.items():
            self.header().setSectionResizeMode(at, QHeaderView.ResizeMode.Stretch)
            self.headerItem().setData(at, Qt.ItemDataRole.TextAlignmentRole, None)
            self.headerItem().setToolTip(at, f"{text}\nThe whiskers are 95 % intervals.")

    def show_accuracy(self, accuracy: Accuracy, colours: Mapping[str, str]) -> None:
        sides = (
            (accuracy.producer, accuracy.confusion.sum(axis=0)),
            (accuracy.user, accuracy.confusion.sum(axis=1)),
        )
        cells = [
            [name, *(f"{percent(shares[c].value)} of {counts[c]:.0f}" for shares, counts in sides)]
            for c, name in enumerate(accuracy.classes)
        ]
        self._bars.widest_text = max((text for line in cells for text in line[1:]), key=len)
        for c, item in enumerate(self.set_rows(cells)):
            colour = colours.get(accuracy.classes[c], current_theme().accent)
            item.setIcon(0, swatch(colour))
            for at, (shares, _) in enumerate(sides, 1):
                set_bar(item, at, shares[c], colour)
                item.setToolTip(at, f"95 % interval: {interval(shares[c]) or 'not defined'}")
        self.setColumnWidth(0, min(max(self.sizeHintForColumn(0), 70), 150))
