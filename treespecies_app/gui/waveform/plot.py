"""One waveform: as recorded, deconvolved, and its peaks."""

import numpy as np
import pyqtgraph as pg

from treespecies_app.analyses.crown_waveforms import Trace
from treespecies_app.gui.plots import style_plot
from treespecies_app.gui.theme import current_theme

_MARGIN = 3.0  # m shown beyond the echoes and the ground


class TracePlot(pg.PlotWidget):
    """Time runs to the right, so height falls."""

    def __init__(self) -> None:
        super().__init__(enableMenu=False)
        self.setAccessibleName("Waveform")
        self.setMinimumSize(200, 100)
        self.plotItem.setContentsMargins(4, 4, 6, 6)
        self.plotItem.invertX()
        self.plotItem.hideButtons()
        self.plotItem.setMouseEnabled(y=False)
        self.raw = pg.PlotCurveItem(name="Raw", antialias=True)
        self.deconvolved = pg.PlotCurveItem(name="Deconvolved", antialias=True)
        self.peaks = pg.ScatterPlotItem(name="Peaks", size=8, pen=None, hoverable=True, tip=_tip)
        self._legend = self.plotItem.addLegend(offset=(-4, 1), colCount=3, verSpacing=-6)
        for item in (self.deconvolved, self.raw, self.peaks):
            self.addItem(item)

    def restyle(self) -> None:
        theme = current_theme()
        style_plot(self, "Height above ground (m)", "Counts")
        self.raw.setPen(pg.mkPen(theme.text, width=1.2))
        self.deconvolved.setPen(pg.mkPen(theme.accent, width=1.6))
        self.peaks.setBrush(pg.mkBrush(theme.warning))
        for _, text in self._legend.items:
            text.setText(text.text, color=theme.text)

    def show_trace(self, trace: Trace) -> None:
        self.raw.setData(trace.height, trace.raw)
        self.deconvolved.setData(trace.height, trace.deconvolved)
        heights, facts = (
            trace.at_peaks(trace.height),
            list(zip(trace.energy, trace.duration, strict=True)),
        )
        self.peaks.setData(heights, trace.deconvolved[np.rint(trace.peaks).astype(int)], data=facts)
        lowest = max(heights.min(initial=0) - _MARGIN, trace.height.min())
        self.plotItem.setXRange(
            lowest, min(trace.entry + _MARGIN, trace.height.max()), padding=0.01
        )
        # The legend needs a strip of its own above the highest peak.
        self.plotItem.setYRange(0, 1.3 * float(np.max([trace.deconvolved, trace.raw])), padding=0)


def _tip(x: float, y: float, data: tuple[float, float]) -> str:
    return f"{x:.1f} m high, energy {data[0]:.0f}, lasts {data[1]:.0f} ns"
