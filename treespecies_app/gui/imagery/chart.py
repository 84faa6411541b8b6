"""Lines in the window's look, with a legend of plain text beside them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QListWidget, QListWidgetItem, QWidget

from treespecies_app.core.arrays import Array
from treespecies_app.gui.icons import swatch
from treespecies_app.gui.plots import style_plot
from treespecies_app.gui.widgets import em, row

_MOST_DOTS = 24
_GAP = 8  # times the usual step; a line is broken over bands that are left out


@dataclass(frozen=True)
class Line:
    name: str
    colour: str
    values: Array
    spread: Array | None = None
    dashed: bool = False


class Chart(QWidget):
    """Choosing a name in the legend shows the spread round its line."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: Sequence[Line] = ()
        self._across = np.empty(0)
        self.plot = pg.PlotWidget(enableMenu=False)
        self.plot.plotItem.layout.setContentsMargins(4, 8, 10, 2)
        self.legend = QListWidget()
        self.legend.setAccessibleName("Legend")
        self.legend.setToolTip("Choose a name to see the spread round its line.")
        self.legend.setFrameShape(QFrame.Shape.NoFrame)
        self.legend.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.legend.setFixedWidth(9 * em(self))
        self.legend.currentRowChanged.connect(self._draw)
        self.setLayout(row(self.plot, self.legend, spacing=0))

    def show_lines(self, across: Array, lines: Sequence[Line], titles: tuple[str, str]) -> None:
        """`titles` are those of the bottom and left axes, and never the user's text."""
        current = self.legend.currentItem()
        chosen = current.text() if current else None
        self._across, self.lines = across, ()
        style_plot(self.plot, *titles)
        self.legend.clear()
        for line in lines:
            self.legend.addItem(QListWidgetItem(swatch(line.colour), line.name))
            if line.name == chosen:
                self.legend.setCurrentRow(self.legend.count() - 1)
        self.lines = lines
        self._draw()

    def _draw(self) -> None:
        self.plot.clear()
        across = self._across
        steps = np.diff(across)
        few = len(across) <= _MOST_DOTS
        runs = np.empty(0, int) if few else np.flatnonzero(steps > _GAP * np.median(steps)) + 1
        joined = ~np.isin(np.arange(len(across)) + 1, runs)
        for number, line in enumerate(self.lines):
            style = Qt.PenStyle.DashLine if line.dashed else Qt.PenStyle.SolidLine
            chosen = number == self.legend.currentRow()
            width = (2.5 if chosen else 1.5) * self.devicePixelRatioF()  # in device pixels
            pen = pg.mkPen(line.colour, width=width, style=style)
            dots = {"symbol": "o", "symbolSize": 5, "symbolPen": None, "symbolBrush": line.colour}
            options = dots if few else {}
            self.plot.plot(across, line.values, pen=pen, connect=joined, antialias=True, **options)
            if chosen and line.spread is not None:
                for part in np.split(np.arange(len(across)), runs):
                    self._shade(across[part], line.values[part], line.spread[part], line.colour)

    def _shade(self, across: Array, values: Array, spread: Array, colour: str) -> None:
        low, high = (pg.PlotCurveItem(across, values + side * spread) for side in (-1, 1))
        self.plot.addItem(pg.FillBetweenItem(low, high, brush=pg.mkBrush(colour + "40")))
