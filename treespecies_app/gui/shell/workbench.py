"""An open project: steps on the left, species on the right, views above results between them."""

from collections.abc import Callable, Mapping
from functools import partial
from importlib import import_module
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QSplitter, QWidget

from treespecies_app.gui.icons import icon
from treespecies_app.gui.session import Session
from treespecies_app.gui.shell.details import CrownDetails
from treespecies_app.gui.shell.labelling import Labelling
from treespecies_app.gui.shell.pages import CrownsPage, LabelsPage, MapPage, ModelPage
from treespecies_app.gui.shell.species_panel import SpeciesPanel
from treespecies_app.gui.shell.steps_panel import StepsPanel
from treespecies_app.gui.shell.warnings_panel import WarningsPanel
from treespecies_app.gui.shell.workspace import Workspace
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import LazyTabs

# Panels by title, as `module:class` below the gui package. Their code loads when they first show.
_RESULTS = {
    "Accuracy": "model.accuracy_panel:AccuracyPanel",
    "Runs": "model.runs_panel:RunsPanel",
    "Samples": "review.panel:SamplePanel",
    "Feature space": "review.scatter:ScatterPanel",
    "Analyses": "model.analyses_panel:AnalysesPanel",
    "Feature sets": "waveform.sets_panel:FeatureSetsPanel",
    "Imagery": "imagery.panel:ImageryPanel",
    "Waveforms": "waveform.crown_panel:WaveformPanel",
}
_DATA_PAGE = "data.page:DataPage"


class Workbench(QSplitter):
    """`commands` holds the window's actions by name, for the buttons on the pages."""

    def __init__(self, session: Session, commands: Mapping[str, QAction]) -> None:
        super().__init__(childrenCollapsible=False)
        self._session = session
        self.workspace = Workspace(session)
        self.labelling = Labelling(session, self)
        self.species = SpeciesPanel(session, self.labelling)
        self.warnings = WarningsPanel(session)
        self.steps = StepsPanel(session, commands, self._pages(commands))
        self.details = CrownDetails(session)
        makers = {title: partial(self._make, target) for title, target in _RESULTS.items()}
        self.results = LazyTabs(
            makers | {"Imagery": self._imagery, "Warnings": lambda: self.warnings}
        )
        self._middle = _stacked(self.workspace, self.results)
        self._side = _stacked(self.species, self.details)
        for at, part in enumerate((self.steps, self._middle, self._side)):
            self.addWidget(part)
            self.setStretchFactor(at, int(part is self._middle))
        self.switches = {
            "Steps": self._switch("&Steps", "panel-left", "Ctrl+1", self.steps),
            "Results": self._switch("&Results", "panel-bottom", "Ctrl+2", self.results),
            "Species": self._switch("S&pecies and crown", "panel-right", "Ctrl+3", self._side),
        }
        self.warnings.counted.connect(self._count_warnings)
        self._count_warnings(len(self.warnings.texts))
        session.panel_requested.connect(self.bring_up)
        self._was_blind = False
        session.queue_changed.connect(self._follow_blindness)
        session.project_opened.connect(self._begin)
        self._begin()
        Watch(self, session, self._offer_tabs, "inputs")

    def bring_up(self, title: str) -> None:
        if title in self.steps.tabs:
            self.switches["Steps"].setChecked(True)
            self.steps.show_step(title)
        else:
            self.results.bring_up(title)
            self.switches["Results"].setChecked(True)

    def reset_layout(self) -> None:
        for switch in self.switches.values():
            switch.setChecked(True)
        letter = self.fontMetrics().height()
        left, right = 22 * letter, 18 * letter
        self.setSizes([left, max(self.window().width() - left - right, 1), right])
        self._middle.setSizes([6000, 4000])
        self._side.setSizes([4200, 5800])

    def save_state(self) -> dict[str, Any]:
        return {
            "splitters": [bytes(part.saveState().data()).hex() for part in self._splitters()],
            "panels": {name: switch.isChecked() for name, switch in self.switches.items()},
            "views": self.workspace.save_state(),
        }

    def restore_state(self, state: Mapping[str, Any]) -> None:
        self.reset_layout()
        try:
            for part, saved in zip(self._splitters(), state["splitters"], strict=True):
                part.restoreState(bytes.fromhex(saved))
            for name, switch in self.switches.items():
                switch.setChecked(bool(state["panels"][name]))
            self.workspace.restore_state(state["views"])
        except (LookupError, TypeError, ValueError, AttributeError):
            # Nothing was remembered yet, or it was by another release.
            self.reset_layout()

    def _splitters(self) -> list[QSplitter]:
        return [self, self._middle, self._side]

    def _imagery(self) -> QWidget:
        panel = self._make(_RESULTS["Imagery"])
        panel.bands_chosen.connect(self.workspace.map.set_bands)
        return panel

    def _make(self, target: str) -> Any:
        module, name = target.split(":")
        return getattr(import_module(f"treespecies_app.gui.{module}"), name)(self._session)

    def _pages(self, commands: Mapping[str, QAction]) -> dict[str, Callable[[], QWidget]]:
        return {
            "Data": partial(self._make, _DATA_PAGE),
            "Crowns": partial(CrownsPage, self._session, commands, self.workspace.map),
            "Labels": partial(LabelsPage, self._session, commands),
            "Model": partial(ModelPage, self._session, commands),
            "Map": partial(MapPage, self._session, commands),
        }

    def _switch(self, title: str, icon_name: str, keys: str, panel: QWidget) -> QAction:
        switch = QAction(icon(icon_name), title, self, checkable=True, checked=True)
        switch.setShortcut(keys)
        switch.setToolTip(f"Show or hide the panel: {switch.iconText()} ({keys})")
        switch.toggled.connect(panel.setVisible)
        return switch

    def _follow_blindness(self) -> None:
        if (blind := self._session.blind) != self._was_blind:
            self._was_blind = blind
            self.workspace.map.colour_by("label" if blind else "species")
            self.workspace.cloud.colour_by("height" if blind else "species")

    def _offer_tabs(self) -> None:
        if project := self._session.project:
            for title, files in (
                ("Imagery", project.inputs.images),
                ("Waveforms", project.inputs.lidar),
            ):
                self.results.setTabVisible(self.results.titles.index(title), bool(files))

    def _count_warnings(self, count: int) -> None:
        at = self.results.titles.index("Warnings")
        self.results.setTabText(at, f"Warnings ({count})" if count else "Warnings")

    def _begin(self) -> None:
        if project := self._session.project:
            self.steps.show_step(
                "Data" if project.survey is None else "Labels" if project.run is None else "Map"
            )


def _stacked(upper: QWidget, lower: QWidget) -> QSplitter:
    splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
    splitter.addWidget(upper)
    splitter.addWidget(lower)
    return splitter
