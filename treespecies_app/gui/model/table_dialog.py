"""Training on a table of features, without a project."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QWidget

from treespecies_app.core.learning import Evaluation
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import DECLARED, Settings
from treespecies_app.gui.dialogs import (
    Dialog,
    browsable,
    choose_file,
    choose_folder,
    confirm,
    open_outside,
    typed_path,
)
from treespecies_app.gui.editors import Choice, options_of
from treespecies_app.gui.forms import form_layout
from treespecies_app.gui.model.evaluation import EvaluationView
from treespecies_app.gui.model.files import TABLES, start_table_job
from treespecies_app.gui.session import Session
from treespecies_app.gui.widgets import button, label, row
from treespecies_app.labels.species import palette_colour
from treespecies_app.training.feature_file import TableColumns, TableInputs

_SETTINGS = "model", "goal", "validation"


def ask_for_table(window: QWidget, session: Session) -> None:
    choose = partial(_read, window, session)
    choose_file(window, "A table with a row of features per tree", TABLES, choose, Path.home())


def _read(window: QWidget, session: Session, path: Path) -> None:
    def work(settings: Settings, _: Progress) -> tuple[Settings, TableColumns]:
        return settings, TableColumns(path, settings.reading)

    def show(found: tuple[Settings, TableColumns]) -> None:
        TableDialog(window, session, *found).open()

    start_table_job(session, "Reading the table", Settings(), work, show)


class TableDialog(Dialog):
    def __init__(
        self,
        window: QWidget,
        session: Session,
        settings: Settings,
        columns: TableColumns,
    ) -> None:
        path = columns.path
        super().__init__(window, f"Train on {path.name}", "Train")
        self._window, self._session, self._path = window, session, path
        self._base = settings
        names = [(name, name) for name in columns.names]
        by_meaning = {name.casefold(): name for name in columns.names}
        first_text = next(
            (name for name in columns.names if name not in columns.numeric), names[0][0]
        )
        self.species, self.group = Choice(names), Choice([(None, "None"), *names])
        self.species.choose(by_meaning.get("species", first_text))
        self.group.choose(by_meaning.get("plot"))
        self.group.setToolTip("Rows of one plot are held out together when accuracy is measured")
        self.features = QListWidget()
        self._columns, self._numeric = columns, columns.numeric
        self._leaks: dict[str, str] = {}
        for name in self._numeric:
            QListWidgetItem(name, self.features).setCheckState(Qt.CheckState.Checked)
        self._untick_leaks()
        self.species.currentIndexChanged.connect(self._untick_leaks)
        self.settings = {name: Choice(options_of(DECLARED[name])) for name in _SETTINGS}
        self.predict = QLineEdit(placeholderText="optional: a table with the same features")
        self.test = QLineEdit(placeholderText="optional: labelled trees, never trained on")
        self.folder = QLineEdit(str(path.with_name(f"{path.stem} results")))
        self._lay_out()

    def accept(self) -> None:
        if (self._target() / "samples.csv").exists():
            text = f"{self._target()} holds earlier results."
            confirm(self, "Replace the results?", text, "Replace", self._train)
        else:
            self._train()

    def _untick_leaks(self) -> None:
        leaks = self._columns.leaks(self.species.currentData())
        for at, name in enumerate(self._numeric):
            if (reason := leaks.get(name)) != self._leaks.get(name):
                item = self.features.item(at)
                item.setText(f"{name} ({reason})" if reason else name)
                item.setCheckState(Qt.CheckState.Unchecked if reason else Qt.CheckState.Checked)
        self._leaks = leaks

    def _lay_out(self) -> None:
        browsing = partial(browsable, start=self._path.parent)
        a_table = partial(choose_file, self, "Choose a table", TABLES)
        form = form_layout()
        form.addRow("Species column", self.species)
        form.addRow("Plot column", self.group)
        form.addRow("Features", self.features)
        for name, choice in self.settings.items():
            form.addRow(DECLARED[name].title, choice)
        form.addRow("Trees to test on", browsing(self.test, a_table))
        form.addRow("Trees to classify", browsing(self.predict, a_table))
        form.addRow(
            "Results folder", browsing(self.folder, partial(choose_folder, self, "Results"))
        )
        self.fill(form)
        self.resize(620, 520)

    def _optional(self, field: QLineEdit) -> Path | None:
        return typed_path(field, self._path.parent) if field.text().strip() else None

    def _target(self) -> Path:
        return typed_path(self.folder, self._path.parent)

    def _train(self) -> None:
        ticked = [
            name
            for at, name in enumerate(self._numeric)
            if self.features.item(at).checkState() == Qt.CheckState.Checked
        ]
        inputs = TableInputs(
            self._path,
            self.species.currentData(),
            self.group.currentData(),
            [name for name in self._numeric if name not in ticked],
            predict=self._optional(self.predict),
            test=self._optional(self.test),
            keep=[name for name in ticked if name in self._leaks],
        )
        settings = self._base.changed(
            {name: box.currentData() for name, box in self.settings.items()}
        )
        window, folder = self._window, self._target()

        def work(settings: Settings, progress: Progress) -> tuple[Evaluation, list[str]]:
            from treespecies_app.workflow.table import run_table

            return run_table(inputs, folder, settings, progress), progress.warnings

        def show(found: tuple[Evaluation, list[str]]) -> None:
            TableResults(window, folder, *found).show()

        start_table_job(self._session, "Training on the table", settings, work, show)
        super().accept()


class TableResults(Dialog):
    def __init__(
        self, parent: QWidget, folder: Path, found: Evaluation, warnings: list[str]
    ) -> None:
        super().__init__(parent, folder.name, "Close", "")
        self.view = EvaluationView()
        classes = found.accuracy.classes if found.accuracy else ()
        report = button("Open the report", lambda: open_outside(folder / "report.html"), "file")
        files = button("Show the files", lambda: open_outside(folder), "folder")
        self.fill(
            self.view, *(label(text, "warning") for text in warnings), row(report, files, None)
        )
        self.view.show_evaluation(
            found, {name: palette_colour(at) for at, name in enumerate(classes)}
        )
        self.resize(940 if len(classes) <= 8 else 1200, 480)
