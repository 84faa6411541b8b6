"""The selected crown from inside: its waveforms beside its voxels."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSlider, QSplitter, QStackedWidget, QWidget

from treespecies_app.analyses.crown_waveforms import CrownInside, Trace, look_inside, save_traces
from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import id_of
from treespecies_app.core.voxels import VOXEL
from treespecies_app.gui.cloud.canvas import CloudCanvas
from treespecies_app.gui.cloud.scene import Scene
from treespecies_app.gui.dialogs import choose_target
from treespecies_app.gui.map.scales import Ramp
from treespecies_app.gui.session import Session
from treespecies_app.gui.tables import counted
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.waveform.plot import TracePlot
from treespecies_app.gui.widgets import column, holder, label, row, tool_button

_CHOOSE = "Select one crown to see its waveforms and its voxels."
_NO_LIDAR = "Waveforms and voxels need LiDAR, and this project has none."
_NOT_RECORDED = (
    "This survey has no waveforms. They come with LAS point formats 4, 5, 9 and 10, and with "
    "PulseWaves files. Voxels are made from any point cloud."
)
_NONE_HERE = "No waveform has its first echo in this crown."
# A gap lets neighbouring cubes of one colour be told apart.
_FILLED = 0.88


class WaveformPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._traces: list[Trace] = []
        self._crown_id = 0
        self.plot, self.voxels = TracePlot(), VoxelView()
        self.voxels.view_from(30, 15)
        self.caption, self.note = label(wrap=False), label(_CHOOSE, "muted")
        self.note.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setAccessibleName("Which waveform")
        self.slider.setToolTip("The crown's waveforms, from its top down")
        self.slider.valueChanged.connect(self._show_trace)
        steps = [
            tool_button(name, tip, partial(self.slider.triggerAction, action))
            for name, tip, action in (
                ("previous", "Previous waveform", QSlider.SliderAction.SliderSingleStepSub),
                ("next", "Next waveform", QSlider.SliderAction.SliderSingleStepAdd),
            )
        ]
        self.save_button = tool_button("save", "Save this crown's waveforms as CSV", self._save)
        heading = row(steps[0], self.slider, steps[1], self.caption, self.save_button, spacing=4)
        self._pages = QStackedWidget()
        self._pages.addWidget(holder(column(self.note, margin=16)))
        self._pages.addWidget(holder(column(heading, self.plot, spacing=2)))
        halves = QSplitter(childrenCollapsible=False)
        halves.addWidget(self._pages)
        halves.addWidget(self.voxels)
        halves.setSizes([5800, 4200])
        self.setLayout(column(halves, margin=6))
        Watch(self, session, self._refresh, "selection", "crowns")
        Watch(self, session, self._restyle, "theme")

    def _restyle(self) -> None:
        self.plot.restyle()
        self.voxels.redraw()

    def _refresh(self) -> None:
        project, rows = self._session.project, self._session.selection
        survey = project.survey if project else None
        if survey and survey.has_points and len(rows) == 1:
            work = partial(look_inside, survey, int(rows[0]))
            self._session.fetch("waveforms", work, partial(self._show, id_of(int(rows[0]))))
            return
        # Through the same channel, so that an answer still on its way is dropped.
        note = _NO_LIDAR if survey and not survey.has_points else _CHOOSE
        self._session.fetch("waveforms", lambda _: note, self._show_nothing)

    def _show_nothing(self, note: str) -> None:
        self._set_traces([], note)
        self.voxels.hide()

    def _show(self, crown_id: int, inside: CrownInside) -> None:
        self._crown_id, voxels = crown_id, inside.voxels
        self._set_traces(inside.traces, _NONE_HERE if inside.has_waveforms else _NOT_RECORDED)
        self.voxels.show()
        self.voxels.show_voxels(voxels.centres, [VOXEL] * 3, voxels.centres[:, 2], "Height (m)")

    def _set_traces(self, traces: list[Trace], otherwise: str) -> None:
        self._traces = traces
        self.note.setText(otherwise)
        self._pages.setCurrentIndex(int(bool(traces)))
        self.slider.setRange(0, max(len(traces) - 1, 0))
        self.slider.setValue(0)
        # A caption that changed its width would move the slider under the mouse.
        widest = self._caption(len(traces), 88)
        self.caption.setMinimumWidth(self.caption.fontMetrics().horizontalAdvance(widest))
        self._show_trace()

    def _show_trace(self) -> None:
        if self._traces:
            trace = self._traces[self.slider.value()]
            self.plot.show_trace(trace)
            self.caption.setText(self._caption(self.slider.value() + 1, len(trace.peaks)))

    def _caption(self, number: int, peaks: int) -> str:
        which = f"{number:,} of {len(self._traces):,}"
        return f"Crown {self._crown_id}, waveform {which}: {counted(peaks, 'peak')}"

    def _save(self) -> None:
        session, traces = self._session, self._traces

        def save(path: Path) -> None:
            def tell(_: None) -> None:
                session.said.emit(f"Saved {counted(len(traces), 'waveform')} to {path}")

            session.start("Saving the waveforms", lambda _: save_traces(path, traces), tell)

        if session.project:
            suggested = session.project.folder / f"waveforms_of_crown_{self._crown_id}.csv"
            choose_target(self, "Save the waveforms", save, suggested)


class VoxelView(CloudCanvas):
    """A small 3D pane that can sit in any panel."""

    def show_voxels(self, centres: Array, size: Sequence[float], values: Array, title: str) -> None:
        """`centres` is (n, 3) and `size` holds the three sides of a voxel, in metres."""
        ramp, centres = Ramp.spanning(title, values), np.asarray(centres, float)
        sizes = np.tile(np.multiply(size, _FILLED), (len(centres), 1))
        self.legend, self.note = [ramp], "" if len(centres) else "There are no voxels to show."
        scene = Scene.of(centres=centres, sizes=sizes) if len(centres) else None
        self.show_scene(scene, ramp.colour(values))
