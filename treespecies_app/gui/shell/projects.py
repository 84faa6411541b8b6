"""Making, opening and closing projects."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QLineEdit, QWidget

from treespecies_app.core.progress import Progress
from treespecies_app.gui import preferences
from treespecies_app.gui.dialogs import Dialog, choose_file, choose_folder, confirm, typed_path
from treespecies_app.gui.forms import form_layout
from treespecies_app.gui.session import Session
from treespecies_app.gui.shell.problems import RefusalDialog
from treespecies_app.gui.widgets import button, label, row
from treespecies_app.store.folders import FILE_NAME, ProjectInUse, is_project

if TYPE_CHECKING:
    from treespecies_app.project.project import Project


class Projects(QObject):
    """The open project is closed only once the next one has loaded."""

    def __init__(self, window: QWidget, session: Session) -> None:
        super().__init__(window)
        self._window, self._session = window, session
        self._when_idle: Callable[[], object] | None = None
        session.jobs.changed.connect(self._go_on_if_idle)

    def ask_new(self, data: Sequence[Path] = ()) -> None:
        name = "" if not data else data[0].stem if len(data) == 1 else data[0].parent.name
        dialog = NewProjectDialog(self._window, name or "My forest")
        dialog.accepted.connect(lambda: self.create(dialog.folder, data))
        dialog.open()

    def ask_open(self) -> None:
        filters = [f"TreeSpecies projects ({FILE_NAME})"]
        choose_file(self._window, "Open project", filters, self.open, preferences.projects_folder())

    def create(self, folder: Path, data: Sequence[Path] = ()) -> None:
        self._load("Making the project", folder, lambda _: _project_class().create(folder), data)

    def open(self, path: Path, read_only: bool = False) -> None:
        self._load("Opening the project", path, lambda _: _project_class().open(path, read_only))

    def open_demo(self) -> None:
        folder = preferences.own_folder() / "Simulated forest"

        def make(progress: Progress) -> Project:
            from treespecies_app.workflow.demo import make_demo

            return make_demo(folder, progress)

        self._load("Preparing the simulated forest", folder, make)

    def close(self) -> None:
        self.after_stopping(lambda: self._session.set_project(None))

    def take(self, paths: Sequence[Path]) -> None:
        """Dropped files: a project is opened, data is added, to a new project if none is open."""
        if is_project(paths[0]):
            self.open(paths[0])
        elif self._session.project is None:
            self.ask_new(paths)
        else:
            from treespecies_app.gui.data.adding import add_paths

            self._session.panel_requested.emit("Data")
            add_paths(self._session, paths, self._window)

    def after_stopping(self, then: Callable[[], object]) -> None:
        """Call `then` once no work is running; ask before stopping any."""
        jobs = self._session.jobs

        def stop() -> None:
            self._when_idle = then
            jobs.cancel()

        if jobs.jobs and all(job.automatic for job in jobs.jobs):
            stop()
        elif jobs.jobs:
            text = (
                f"{jobs.jobs[0].title} has not finished. Your edits and earlier results are kept."
            )
            confirm(self._window, "Stop the running work?", text, "Stop", stop)
        else:
            then()

    def _ask_for_data(self, dropped: Sequence[Path]) -> None:
        from treespecies_app.gui.data.adding import ask_for_missing

        if dropped:
            self.take(dropped)
        else:
            ask_for_missing(self._session, self._window)

    def _go_on_if_idle(self) -> None:
        if self._when_idle and not self._session.jobs.jobs:
            then, self._when_idle = self._when_idle, None
            then()

    def _load(
        self, title: str, path: Path, load: Callable[[Progress], Project], data: Sequence[Path] = ()
    ) -> None:
        shown = self._session.project
        if shown and not shown.read_only and path.resolve() in _paths_of(shown):
            self._session.said.emit("This project is already open")
            return

        def work(progress: Progress) -> Project | ProjectInUse:
            try:
                return load(progress)
            except ProjectInUse as in_use:
                return in_use

        def show(loaded: Project | ProjectInUse) -> None:
            if isinstance(loaded, ProjectInUse):
                dialog = RefusalDialog(self._window, loaded, "Open read-only")
                dialog.accepted.connect(lambda: self.open(path, read_only=True))
                dialog.open()
                return
            preferences.note_recent(loaded.folder)
            self._session.set_project(loaded)
            self._ask_for_data(data)

        self.after_stopping(lambda: self._session.start(title, work, show))


def _paths_of(project: Project) -> tuple[Path, Path]:
    return project.folder, project.folder / FILE_NAME


def _project_class() -> type[Project]:
    """Imported by the background thread that first needs it, as it brings in numpy and GDAL."""
    from treespecies_app.project.project import Project

    return Project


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
