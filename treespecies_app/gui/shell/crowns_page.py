"""The page of the Crowns step."""

from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QAction, QHideEvent, QShowEvent
from PySide6.QtWidgets import QCheckBox, QSlider, QWidget

from treespecies_app.core.settings.crowns import OF_THE_RULES, CrownSettings
from treespecies_app.gui.editors import Editor, Slider
from treespecies_app.gui.forms import SettingsForm
from treespecies_app.gui.map.view import MapView
from treespecies_app.gui.session import Session
from treespecies_app.gui.shell.teaching_panel import TeachingPanel
from treespecies_app.gui.shell.window_table import WindowTable
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import Fold, action_button, button, column, label, row
from treespecies_app.workflow.steps import network_offer

# A table to start from until the survey's own is known.
_USUAL_WINDOW = "2:1.5, 30:3"
_GIVEN = (
    "The crowns come from your file of polygons, so the settings for finding them have no effect."
)
_CIRCLES = "Without heights, each field tree gets a circle as its crown."
_STEPS = 10


class MoreTreesEditor(Editor):
    wide = True

    def __init__(self) -> None:
        super().__init__()
        self.slider = Slider(Qt.Orientation.Horizontal)
        self.slider.setRange(-_STEPS, _STEPS)
        self.slider.setTracking(False)
        self.slider.setPageStep(2)
        self.slider.setTickPosition(QSlider.TickPosition.TicksBelow)
        self.slider.setTickInterval(_STEPS)
        self.slider.valueChanged.connect(lambda step: self.edited.emit(step / _STEPS))
        ends = (label(text, wrap=False) for text in ("Fewer trees", "More trees"))
        self.setLayout(column(row(next(ends), None, next(ends)), self.slider, spacing=2))

    def show_value(self, value: Any) -> None:
        with QSignalBlocker(self.slider):
            self.slider.setValue(round(value * _STEPS))


class CrownsPage(QWidget):
    def __init__(self, session: Session, actions: Mapping[str, QAction], view: MapView) -> None:
        super().__init__()
        self._session, self._view = session, view
        self.banner = label(role="banner")
        self.use_network = button("Use the crown network", self._use_network)
        self.more_trees = MoreTreesEditor()
        editors: dict[str, Editor] = {"more_trees": self.more_trees}
        self.form = SettingsForm(session, "crowns", without=OF_THE_RULES, editors=editors)
        self.window_table = WindowTable(self._automatic_window)
        self.rules = SettingsForm(
            session, "crowns", OF_THE_RULES, editors={"top_window": self.window_table}
        )
        self.rules.advanced.header.setText("Settings of the rules")
        self.preview = QCheckBox("Preview changes on the map")
        self.preview.setChecked(True)
        self.preview.setToolTip("Outlines the crowns that changed settings give, where you look")
        self.preview.toggled.connect(self._refresh)
        self.teaching = TeachingPanel(session)
        self.setLayout(
            column(
                *(self.banner, self.use_network, self.preview, self.form, self.rules),
                self.teaching,
                Fold("Features", SettingsForm(session, "features")),
                Fold("Imagery", SettingsForm(session, "imagery")),
                Fold("Waveforms", SettingsForm(session, "waveform")),
                action_button(actions["tune"]),
                None,
            )
        )
        Watch(self, session, self._refresh, "settings", "crowns", "inputs")

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def hideEvent(self, event: QHideEvent) -> None:
        self._view.preview(None)

    def _automatic_window(self) -> str:
        survey = self._session.project.survey if self._session.project else None
        if survey is None or not survey.has_canopy:
            return _USUAL_WINDOW
        return survey.plan.with_settings(CrownSettings()).window

    def _use_network(self) -> None:
        project = self._session.project
        circles = project is not None and project.state.sources.crowns_from_trees
        self._session.configure({"segmenter": "learned" if circles else "auto"})
        self._session.update("crowns")

    def _refresh(self) -> None:
        if (project := self._session.project) is None:
            return
        survey, sources, chosen = project.survey, project.state.sources, project.settings.crowns
        offer = _CIRCLES if sources.crowns_from_trees else network_offer(project)
        self.banner.setText(_GIVEN if project.inputs.crowns else offer)
        self.banner.setVisible(bool(self.banner.text()))
        self.use_network.setVisible(bool(offer) and self._session.editable)
        found, learned = sources.given is None, project.uses_network
        self.more_trees.setVisible(learned)
        self.rules.setVisible(found and not learned)
        self.teaching.setVisible(found and learned)
        self.preview.setVisible(found)
        previewed = survey if found and survey and not survey.manifest.given else None
        self.preview.setEnabled(previewed is not None)
        differs = previewed and previewed.plan.with_settings(chosen) != previewed.plan
        self._view.preview(chosen if differs and self.preview.isChecked() else None)
