"""The menu of the Stands tab: where stands come from, their equations, and their export."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QMenu, QWidget

from treespecies_app.analyses.inventory.stands import remove_stand, rename_stand
from treespecies_app.core.progress import Progress
from treespecies_app.export.files import export_stand_table
from treespecies_app.gui.dialogs import ask_text, choose_file, choose_target
from treespecies_app.gui.session import Session
from treespecies_app.gui.stands.dialogs import OptionsDialog
from treespecies_app.gui.stands.shown import ShownStands
from treespecies_app.project.project import Project

_TARGETS = {
    "Export as a workbook…": "stands.xlsx",
    "Export as CSV…": "stands.csv",
    "Export as a GIS layer…": "stands.gpkg",
}


class StandsMenu(QMenu):
    def __init__(self, panel: QWidget, session: Session) -> None:
        super().__init__(panel)
        self._panel, self._session, self._shown = panel, session, ShownStands.of(session)
        self.load = self.addAction("Load from a file…", self._load)
        self.draw = self.addAction("Draw one on the map", self._shown.drawing_wanted.emit)
        self.rename = self.addAction("Rename the drawn stand…", self._rename)
        self.remove = self.addAction("Delete the drawn stand", self._remove)
        self.addSeparator()
        self.options = self.addAction("Grid, plots and equations…", self._options)
        self.addSeparator()
        for title, name in _TARGETS.items():
            self.addAction(title, partial(self._export, name))
        self.aboutToShow.connect(self._enable)

    @property
    def _project(self) -> Project:
        assert self._session.project is not None
        return self._session.project

    def _enable(self) -> None:
        editable, drawn = self._session.editable, self._project.store.items("stand")
        for action in (self.load, self.draw, self.options):
            action.setEnabled(editable)
        for action in (self.rename, self.remove):
            action.setEnabled(editable and self._shown.stand in drawn)

    def _load(self) -> None:
        project = self._project

        def use(path: Path) -> None:
            def work(progress: Progress) -> None:
                project.configure(replace(project.inputs, stands=path), progress=progress)

            self._session.start("Reading the stands", work)

        filters = ["Polygons (*.gpkg *.shp *.geojson *.json)"]
        choose_file(self._panel, "Load stands", filters, use, project.folder.parent)

    def _rename(self) -> None:
        old = self._shown.stand or ""

        def use(new: str) -> None:
            if self._session.attempt(partial(rename_stand, self._project, old, new)):
                self._shown.choose(new.strip())

        ask_text(self._panel, "Rename the stand", "Its new name:", use, old)

    def _remove(self) -> None:
        self._session.attempt(partial(remove_stand, self._project, self._shown.stand or ""))

    def _options(self) -> None:
        OptionsDialog(self._panel, self._session).open()

    def _export(self, name: str) -> None:
        session, project = self._session, self._project

        def use(path: Path) -> None:
            work = partial(export_stand_table, project, path)
            session.start("Exporting", work, lambda _: session.said.emit(f"Exported to {path}"))

        choose_target(self._panel, "Export the stands", use, project.folder / "export" / name)
