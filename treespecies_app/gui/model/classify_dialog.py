"""Classifying a table of features with a saved model, without a project."""

from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QLineEdit, QWidget

from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.gui.dialogs import (
    Dialog,
    browsable,
    choose_file,
    choose_folder,
    confirm,
    open_outside,
    typed_path,
)
from treespecies_app.gui.forms import form_layout
from treespecies_app.gui.model.files import MODELS, TABLES, start_table_job
from treespecies_app.gui.session import Session
from treespecies_app.gui.widgets import button, label, row

_PREDICTIONS = "predictions.csv"


def ask_to_classify(window: QWidget, session: Session) -> None:
    def ask(path: Path) -> None:
        ClassifyDialog(window, session, path).open()

    choose_file(window, "A table of trees to classify", TABLES, ask, Path.home())


class ClassifyDialog(Dialog):
    def __init__(self, window: QWidget, session: Session, path: Path) -> None:
        super().__init__(window, f"Classify {path.name}", "Classify")
        self._window, self._session, self._path = window, session, path
        self.model = QLineEdit(placeholderText="a model trained on the same features")
        self.folder = QLineEdit(str(path.with_name(f"{path.stem} species")))
        a_model = partial(choose_file, self, "Choose a saved model", MODELS)
        a_folder = partial(choose_folder, self, "Results")
        form = form_layout()
        form.addRow("Saved model", browsable(self.model, a_model, path.parent))
        form.addRow("Results folder", browsable(self.folder, a_folder, path.parent))
        about = f"Each row of {path.name} gets a species and a confidence, in {_PREDICTIONS}."
        self.fill(label(about, "muted"), form, None)
        self.setMinimumWidth(620)
        self.accept_button.setEnabled(False)
        self.model.textChanged.connect(
            lambda text: self.accept_button.setEnabled(bool(text.strip()))
        )
        self.model.setFocus()

    def accept(self) -> None:
        if (earlier := self._typed(self.folder) / _PREDICTIONS).exists():
            confirm(self, "Replace the file?", f"{earlier} exists.", "Replace", self._classify)
        else:
            self._classify()

    def _typed(self, field: QLineEdit) -> Path:
        return typed_path(field, self._path.parent)

    def _classify(self) -> None:
        path, model, folder = self._path, self._typed(self.model), self._typed(self.folder)

        def work(settings: Settings, progress: Progress) -> list[str]:
            from treespecies_app.workflow.table import apply_to_table

            apply_to_table(path, model, folder, settings, progress)
            return progress.warnings

        tell = partial(_tell, self._window, folder)
        start_table_job(self._session, "Classifying the table", Settings(), work, tell)
        super().accept()


def _tell(window: QWidget, folder: Path, warnings: list[str]) -> None:
    dialog = Dialog(window, "The table is classified", "Close", "")
    dialog.fill(
        label(f"The species are in {folder / _PREDICTIONS}, in the order of the table's rows."),
        *(label(text, "warning") for text in warnings),
        row(button("Show the file", partial(open_outside, folder), "folder"), None),
        None,
    )
    dialog.open()
