"""The pages of the Labels, Model and Map steps."""

from collections.abc import Mapping

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QPushButton, QWidget

from treespecies_app.gui.forms import SettingsForm
from treespecies_app.gui.model.setting_editors import (
    BalanceEditor,
    ClassWeightsEditor,
    FeatureSetsEditor,
)
from treespecies_app.gui.session import Session
from treespecies_app.gui.shell.orphaned_edits import OrphanedEditList
from treespecies_app.gui.shell.species_shares import SpeciesShares
from treespecies_app.gui.widgets import action_button, column, label, row

Actions = Mapping[str, QAction]


def _buttons(actions: Actions, *names: str) -> list[QPushButton]:
    return [action_button(actions[name]) for name in names]


class LabelsPage(QWidget):
    def __init__(self, session: Session, actions: Actions) -> None:
        super().__init__()
        self.orphans = OrphanedEditList(session)
        how = (
            "Each field tree labels the crown that it stands in. Label others by the page in the "
            "gallery, or select them on the map and press the key of their species."
        )
        buttons = _buttons(actions, "gallery", "label_next", "review", "shifts")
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
            column(row(*_buttons(actions, "save_model", "apply_model")), self.form, None)
        )


class MapPage(QWidget):
    def __init__(self, session: Session, actions: Actions) -> None:
        super().__init__()
        self.shares = SpeciesShares(session)
        buttons = _buttons(actions, "check_map", "report", "folder")
        self.setLayout(column(self.shares, *buttons, None))
