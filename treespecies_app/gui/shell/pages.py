"""The pages of the Crowns, Labels, Model and Map steps."""

from collections.abc import Mapping

from PySide6.QtGui import QAction, QHideEvent, QShowEvent
from PySide6.QtWidgets import QCheckBox, QPushButton, QWidget

from treespecies_app.core.inputs import Inputs
from treespecies_app.core.settings.crowns import CrownSettings
from treespecies_app.gui.forms import SettingsForm
from treespecies_app.gui.map.view import MapView
from treespecies_app.gui.model.setting_editors import (
    BalanceEditor,
    ClassWeightsEditor,
    FeatureSetsEditor,
)
from treespecies_app.gui.session import Session
from treespecies_app.gui.shell.orphaned_edits import OrphanedEditList
from treespecies_app.gui.shell.species_shares import SpeciesShares
from treespecies_app.gui.shell.window_table import WindowTable
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import Fold, action_button, column, label, row

Actions = Mapping[str, QAction]

# A table to start from until the survey's own is known.
_USUAL_WINDOW = "2:1.5, 30:3"
_GIVEN = (
    "The crowns come from your files, so the settings for finding them have no effect. "
    "To have them found, use a point cloud without a crown file."
)


def _buttons(actions: Actions, *names: str) -> list[QPushButton]:
    return [action_button(actions[name]) for name in names]


def _has_given_crowns(inputs: Inputs) -> bool:
    """Without a point cloud, the field trees get crowns of their own."""
    return bool(inputs.crowns or (inputs.images and inputs.field and not inputs.lidar))


class CrownsPage(QWidget):
    def __init__(self, session: Session, actions: Actions, view: MapView) -> None:
        super().__init__()
        self._session, self._view = session, view
        self.window_table = WindowTable(self._automatic_window)
        self.form = SettingsForm(session, "crowns", editors={"top_window": self.window_table})
        self.preview = QCheckBox("Preview changes on the map")
        self.preview.setChecked(True)
        self.preview.setToolTip("Outlines the crowns that changed settings give, where you look")
        self.preview.toggled.connect(self._preview)
        self.given = label(_GIVEN, "banner")
        self.setLayout(
            column(
                self.given,
                self.preview,
                self.form,
                Fold("Features", SettingsForm(session, "features")),
                Fold("Imagery", SettingsForm(session, "imagery")),
                Fold("Waveforms", SettingsForm(session, "waveform")),
                *_buttons(actions, "tune"),
                None,
            )
        )
        Watch(self, session, self._preview, "settings", "crowns", "inputs")

    def showEvent(self, event: QShowEvent) -> None:
        self._preview()

    def hideEvent(self, event: QHideEvent) -> None:
        self._view.preview(None)

    def _automatic_window(self) -> str:
        survey = self._session.project.survey if self._session.project else None
        if survey is None or not survey.has_canopy:
            return _USUAL_WINDOW
        return survey.plan.with_settings(CrownSettings()).window

    def _preview(self) -> None:
        project = self._session.project
        survey = project.survey if project else None
        given = project is not None and _has_given_crowns(project.inputs)
        self.given.setVisible(given)
        self.preview.setVisible(not given)
        self.preview.setEnabled(survey is not None and survey.has_canopy)
        settings = None
        if project and survey and survey.has_canopy and self.preview.isChecked() and not given:
            differs = survey.plan.with_settings(project.settings.crowns) != survey.plan
            settings = project.settings.crowns if differs else None
        self._view.preview(settings)


class LabelsPage(QWidget):
    def __init__(self, session: Session, actions: Actions) -> None:
        super().__init__()
        self.orphans = OrphanedEditList(session)
        how = (
            "Each field tree labels the crown that it stands in. To label others, select them and "
            "press the key of a species. Delete clears a label, and N goes to the next crown."
        )
        buttons = _buttons(actions, "review", "label_next", "shifts")
        self.form = SettingsForm(session, "labels")
        self.setLayout(column(self.orphans, label(how, "muted"), *buttons, self.form, None))


class ModelPage(QWidget):
    def __init__(self, session: Session, actions: Actions) -> None:
        super().__init__()
        editors = {
            "balance": BalanceEditor(),
            "class_weights": ClassWeightsEditor(session),
            "feature_sets": FeatureSetsEditor(session),
        }
        self.form = SettingsForm(session, "learning", editors=editors)
        self.setLayout(
            column(self.form, row(*_buttons(actions, "save_model", "apply_model")), None)
        )


class MapPage(QWidget):
    def __init__(self, session: Session, actions: Actions) -> None:
        super().__init__()
        self.shares = SpeciesShares(session)
        buttons = _buttons(actions, "check_map", "report", "folder")
        self.setLayout(column(self.shares, *buttons, None))
