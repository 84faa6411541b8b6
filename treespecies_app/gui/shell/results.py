"""The tabs under the map. Folded, they take one line; each is offered once it has content."""

from collections.abc import Callable, Mapping
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QStackedWidget, QWidget

from treespecies_app.gui.icons import icon
from treespecies_app.gui.session import Session
from treespecies_app.gui.shell.warnings_panel import WarningsPanel
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import LazyTabs, tool_button
from treespecies_app.project.project import Project

_ANY_HEIGHT = 2**24 - 1


class Tab(NamedTuple):
    panel: str  # `module:class` below the gui package; its code loads when it first shows
    has_content: Callable[[Project], object]


def _has_points(project: Project) -> bool:
    return bool(project.survey and project.survey.has_points)


RESULTS = {
    "Table": Tab("labelling.table:CrownTablePanel", lambda project: len(project.crowns)),
    "Samples": Tab("review.panel:SamplePanel", lambda project: len(project.labels)),
    "Accuracy": Tab("model.accuracy_panel:AccuracyPanel", lambda project: project.run),
    "Stands": Tab("stands.panel:StandsPanel", lambda project: len(project.crowns)),
}
EXPERIMENTS = {
    "Runs": Tab("model.runs_panel:RunsPanel", lambda project: project.runs),
    "Analyses": Tab("model.analyses_panel:AnalysesPanel", lambda project: project.labels.classes),
    "Feature space": Tab("review.scatter:ScatterPanel", lambda project: len(project.labels)),
    "Feature sets": Tab(
        "waveform.sets_panel:FeatureSetsPanel",
        lambda project: _has_points(project) and project.labels.classes,
    ),
    "Imagery": Tab("imagery.panel:ImageryPanel", lambda project: project.inputs.images),
    "Waveforms": Tab("waveform.crown_panel:WaveformPanel", _has_points),
}


def has_experiments(project: Project) -> bool:
    return len(project.crowns) > 0 and any(tab.has_content(project) for tab in EXPERIMENTS.values())


def make_panel(session: Session, target: str) -> Any:
    module, name = target.split(":")
    return getattr(import_module(f"treespecies_app.gui.{module}"), name)(session)


class ResultTabs(LazyTabs):
    made = Signal(str, QWidget)  # a title, and its panel
    wanted = Signal(bool)  # the user asks to unfold or to fold them

    def __init__(self, session: Session, warnings: WarningsPanel) -> None:
        experiments = LazyTabs(self._makers_of(EXPERIMENTS))
        others = {"Experiments": lambda: experiments, "Warnings": lambda: warnings}
        super().__init__({**self._makers_of(RESULTS), **others})
        self._session, self.experiments, self._warnings = session, experiments, warnings
        self.unfolded = True
        self._fold_button = tool_button("down", "Fold or unfold (Ctrl+2)", self._toggle)
        self.setCornerWidget(self._fold_button, Qt.Corner.TopRightCorner)
        self.tabBarClicked.connect(self._on_click)
        warnings.counted.connect(self._offer_tabs)
        Watch(self, session, self._offer_tabs, "inputs", "crowns", "labels", "model")

    def panel(self, title: str) -> Any:
        return self.experiments.panel(title) if title in EXPERIMENTS else super().panel(title)

    def bring_up(self, title: str) -> None:
        self._offer_tabs()
        if title in EXPERIMENTS:
            self.experiments.bring_up(title)
        super().bring_up("Experiments" if title in EXPERIMENTS else title)

    def unfold(self, unfolded: bool) -> None:
        self.unfolded, bar = unfolded, self.tabBar()
        pages = self.findChild(QStackedWidget, options=Qt.FindChildOption.FindDirectChildrenOnly)
        assert pages is not None
        pages.setVisible(unfolded)
        self._fit_height()
        self._fold_button.setIcon(icon("down" if unfolded else "up"))
        bar.setProperty("role", "" if unfolded else "folded")
        bar.style().polish(bar)
        self._make_current()

    def _fit_height(self) -> None:
        filled = any(map(self.isTabVisible, range(self.count())))
        folded = self.tabBar().sizeHint().height() if filled else 1
        self.setMinimumHeight(0 if self.unfolded and filled else folded)
        self.setMaximumHeight(_ANY_HEIGHT if self.unfolded and filled else folded)

    def _make_current(self) -> None:
        if self.unfolded:
            super()._make_current()

    def _makers_of(self, tabs: Mapping[str, Tab]) -> dict[str, Callable[[], QWidget]]:
        def make(title: str) -> QWidget:
            panel: QWidget = make_panel(self._session, tabs[title].panel)
            self.made.emit(title, panel)
            return panel

        return {title: partial(make, title) for title in tabs}

    def _toggle(self) -> None:
        self.wanted.emit(not self.unfolded)

    def _on_click(self, at: int) -> None:
        if at >= 0 and not self.unfolded:
            self.setCurrentIndex(at)
            self.wanted.emit(True)

    def _offer_tabs(self) -> None:
        if (project := self._session.project) is None:
            return
        for tabs, owner in ((RESULTS, self), (EXPERIMENTS, self.experiments)):
            for title, tab in tabs.items():
                owner.offer(title, bool(tab.has_content(project)))
        self.offer("Experiments", has_experiments(project))
        self.offer("Warnings", bool(self._warnings.texts))
        at, count = self.titles.index("Warnings"), len(self._warnings.to_act_on)
        self.setTabText(at, f"Warnings ({count})" if count else "Notes")
        self._fit_height()
