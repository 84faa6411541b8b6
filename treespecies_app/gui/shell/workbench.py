"""An open project: steps on the left, species on the right, views above results between them."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QSplitter, QWidget

from treespecies_app.analyses.listing import Query
from treespecies_app.gui.icons import icon
from treespecies_app.gui.session import Session
from treespecies_app.gui.shell.crowns_page import CrownsPage
from treespecies_app.gui.shell.details import CrownDetails
from treespecies_app.gui.shell.pages import LabelsPage, MapPage, ModelPage
from treespecies_app.gui.shell.results import ResultTabs, make_panel
from treespecies_app.gui.shell.resuming import Resuming
from treespecies_app.gui.shell.species_panel import SpeciesPanel
from treespecies_app.gui.shell.steps_panel import StepsPanel
from treespecies_app.gui.shell.warnings_panel import WarningsPanel
from treespecies_app.gui.shell.workspace import Workspace
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import em

_DATA_PAGE = "data.page:DataPage"
_PAGE_MARGINS = 20


class Workbench(QSplitter):
    """`commands` holds the window's actions by name, for the buttons on the pages."""

    def __init__(self, session: Session, commands: Mapping[str, QAction]) -> None:
        super().__init__(childrenCollapsible=False)
        self._session, self._commands = session, commands
        self.workspace = Workspace(session)
        self.labelling = self.workspace.labelling
        self.species = SpeciesPanel(session, self.labelling)
        self.warnings = WarningsPanel(session)
        self.steps = StepsPanel(session, commands, self._pages(commands))
        self.details = CrownDetails(session, commands["like"])
        self.results = ResultTabs(session, self.warnings)
        self._middle = _stacked(self.workspace, self.results)
        self._side = _stacked(self.species, self.details)
        for at, part in enumerate((self.steps, self._middle, self._side)):
            self.addWidget(part)
            self.setStretchFactor(at, int(part is self._middle))
        self.switches = {
            "Steps": self._switch("&Steps", "panel-left", "Ctrl+1", self.steps.setVisible),
            "Results": self._switch("&Results", "panel-bottom", "Ctrl+2", self._unfold),
            "Species": self._switch(
                "S&pecies and crown", "panel-right", "Ctrl+3", lambda _: self._show_side()
            ),
        }
        self._split = [5500, 4500]  # between the views and the unfolded results
        self._middle.splitterMoved.connect(self._note_split)
        self.results.wanted.connect(self.switches["Results"].setChecked)
        self.results.made.connect(self._link)
        session.panel_requested.connect(self.bring_up)
        self._was_blind = False
        session.queue_changed.connect(self._follow_blindness)
        session.project_opened.connect(self._begin)
        self._begin()
        Watch(self, session, self._show_side, "crowns", "labels")
        self.resuming = Resuming(session, self.workspace.map.canvas, self.save_state)

    def take_key(self, action: QAction) -> None:
        """Its key then works in the views and the list of species, and not in the forms."""
        for part in (self.workspace, self._side):
            part.addAction(action)

    def bring_up(self, title: str) -> None:
        """A step or a panel by its title, or a command by its name."""
        if title in self._commands and title.islower():
            self._commands[title].trigger()
        elif title in self.steps.tabs:
            self.switches["Steps"].setChecked(True)
            self.steps.show_step(title)
        else:
            self.results.bring_up(title)
            self.switches["Results"].setChecked(True)

    def reset_layout(self) -> None:
        for name, switch in self.switches.items():
            switch.setChecked(name != "Results")
        left, right = 20 * em(self) + _PAGE_MARGINS, 16 * em(self)
        self.setSizes([left, max(self.window().width() - left - right, 1), right])
        self._split = [5500, 4500]
        self._side.setSizes([3400, 6600])

    def save_state(self) -> dict[str, Any]:
        return {
            "splitters": [bytes(part.saveState().data()).hex() for part in self._splitters()],
            "split": self._split,
            "panels": {name: switch.isChecked() for name, switch in self.switches.items()},
            "views": self.workspace.save_state(),
        }

    def restore_state(self, state: Mapping[str, Any]) -> None:
        self.reset_layout()
        try:
            for part, saved in zip(self._splitters(), state["splitters"], strict=True):
                part.restoreState(bytes.fromhex(saved))
            self._split = [int(size) for size in state["split"]]
            for name, switch in self.switches.items():
                switch.setChecked(bool(state["panels"][name]))
            self.workspace.restore_state(state["views"])
        except (LookupError, TypeError, ValueError, AttributeError):
            # Nothing was remembered yet, or it was by another release.
            self.reset_layout()

    def _splitters(self) -> list[QSplitter]:
        return [self, self._side]

    def _link(self, title: str, panel: Any) -> None:
        if title == "Imagery":
            panel.bands_chosen.connect(self.workspace.map.set_bands)
        elif title == "Table":
            panel.table.addAction(self._commands["accept"])
            panel.gallery_wanted.connect(self._show_in_gallery)

    def _show_in_gallery(self, query: Query) -> None:
        self.switches["Results"].setChecked(False)
        self.workspace.gallery.show_query(query)
        self.workspace.show_gallery.setChecked(True)

    def _unfold(self, unfolded: bool) -> None:
        self.results.unfold(unfolded)
        self._middle.setSizes(self._split if unfolded else [self._middle.height(), 1])

    def _note_split(self) -> None:
        if self.results.unfolded:
            self._split = self._middle.sizes()

    def _show_side(self) -> None:
        project = self._session.project
        filled = project is not None and bool(len(project.crowns) or project.labels.species)
        self._side.setVisible(filled and self.switches["Species"].isChecked())

    def _pages(self, commands: Mapping[str, QAction]) -> dict[str, Callable[[], QWidget]]:
        return {
            "Data": partial(make_panel, self._session, _DATA_PAGE),
            "Crowns": partial(CrownsPage, self._session, commands, self.workspace.map),
            "Labels": partial(LabelsPage, self._session, commands),
            "Model": partial(ModelPage, self._session, commands),
            "Map": partial(MapPage, self._session, commands),
        }

    def _switch(
        self, title: str, icon_name: str, keys: str, show: Callable[[bool], object]
    ) -> QAction:
        switch = QAction(icon(icon_name), title, self, checkable=True, checked=True)
        switch.setShortcut(keys)
        switch.setToolTip(f"Show or hide the panel: {switch.iconText()} ({keys})")
        switch.toggled.connect(show)
        return switch

    def _follow_blindness(self) -> None:
        if (blind := self._session.blind) != self._was_blind:
            self._was_blind = blind
            self.workspace.map.colour_by("label" if blind else "species")
            self.workspace.cloud.colour_by("height" if blind else "species")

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
