"""Asks what a new project is called and where it goes."""

import itertools
import re
from pathlib import Path

from PySide6.QtWidgets import QLineEdit, QWidget

from treespecies_app.gui import preferences
from treespecies_app.gui.dialogs import Dialog, choose_folder, typed_path
from treespecies_app.gui.forms import form_layout
from treespecies_app.gui.widgets import button, label, row
from treespecies_app.store.folders import is_project


class NewProjectDialog(Dialog):
    def __init__(self, parent: QWidget, name: str) -> None:
        super().__init__(parent, "New project", "Create")
        place = preferences.projects_folder()
        names = itertools.chain([name], (f"{name} {number}" for number in itertools.count(2)))
        self.name = QLineEdit(next(free for free in names if not is_project(place / free)))
        self.place = QLineEdit(str(place))
        self._problem = label(role="danger")
        form = form_layout()
        form.addRow("Name", self.name)
        form.addRow("In folder", row(self.place, button("Browse…", self._browse)))
        about = "A project is a folder for your labels and results. Your data stays where it is."
        self.fill(label(about, "muted"), form, self._problem, None)
        self.setMinimumWidth(540)
        for field in (self.name, self.place):
            field.textChanged.connect(self._check)
        self.name.selectAll()
        self.name.setFocus()

    @property
    def folder(self) -> Path:
        return typed_path(self.place, Path.home()) / self.name.text().strip()

    def accept(self) -> None:
        preferences.remember("projects_folder", str(self.folder.parent))
        super().accept()

    def _browse(self) -> None:
        def use(folder: Path) -> None:
            self.place.setText(str(folder))

        choose_folder(self, "Where to keep the project", use, self.folder.parent)

    def _check(self) -> None:
        name, problem = self.name.text().strip(" ."), ""
        if not name or not self.place.text().strip():
            problem = "Give the project a name and a folder."
        elif re.search(r'[\\/:*?"<>|]', name):
            problem = 'A name cannot hold any of \\ / : * ? " < > |'
        elif is_project(self.folder):
            problem = "A project of this name is already there."
        self._problem.setText(problem)
        self.accept_button.setEnabled(not problem)
