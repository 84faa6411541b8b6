"""Asks what to export and where, and writes it in the background."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QButtonGroup, QLineEdit, QRadioButton, QWidget

from treespecies_app.core.progress import Progress
from treespecies_app.export import files as export
from treespecies_app.export.report import export_report
from treespecies_app.gui.dialogs import Dialog, choose_folder, choose_target, confirm, typed_path
from treespecies_app.gui.map.view import MapView
from treespecies_app.gui.session import Session
from treespecies_app.gui.tables import counted
from treespecies_app.gui.widgets import button, column, label, row
from treespecies_app.project.project import Project


@dataclass(frozen=True)
class Format:
    title: str
    about: str
    file_name: str  # empty for a folder
    write: Callable[..., object] | None = None  # takes project, path, progress and rows
    whole: Callable[..., object] | None = None  # the same, for what has no rows to choose


_MAP = "One polygon per crown with its species, height and confidence, coloured for QGIS."
FORMATS = {
    "shapefile": Format("Shapefile", _MAP, "crowns.shp", export.export_crowns),
    "geopackage": Format("GeoPackage", _MAP, "crowns.gpkg", export.export_crowns),
    "features": Format(
        "Features (CSV)",
        "One row per crown with its species and every feature.",
        "features.csv",
        export.export_features,
    ),
    "labels": Format(
        "Labels (CSV)",
        "One row per labelled crown with its origin, suspicion and review.",
        "samples.csv",
        export.export_samples,
    ),
    "points": Format(
        "Point cloud (LAZ)",
        "Each point with its crown id, species and height above ground.",
        "points.laz",
        export.export_points,
    ),
    "picture": Format(
        "Species map (PNG)",
        "A picture of the crowns by species over the canopy.",
        "map.png",
        export.export_picture,
    ),
    "stands": Format(
        "Stand table (xlsx)",
        "Trees, basal area and volume by stand and species. The Stands tab has more formats.",
        "stands.xlsx",
        whole=export.export_stand_table,
    ),
    "report": Format("Report (PDF)", "For a client, on A4.", "report.pdf", whole=export_report),
    "view": Format("Map as on screen (PNG)", "The map's present view and layers.", "view.png"),
    "all": Format(
        "Map, rasters and report",
        "A folder with the shapefile, GeoPackage, canopy height, terrain, stands and the report.",
        "",
    ),
}


class ExportDialog(Dialog):
    def __init__(self, parent: QWidget, session: Session, project: Project, view: MapView) -> None:
        super().__init__(parent, "Export", "Export")
        self._session, self._project, self._view = session, project, view
        self._rows, self._chosen = session.selection, "shapefile"
        self._agreed: Path | None = None  # a file that the user has already agreed to replace
        self.formats = {name: QRadioButton(kind.title) for name, kind in FORMATS.items()}
        self.formats["shapefile"].setChecked(True)
        self.formats["points"].setEnabled(project.require_survey().has_points)
        self.formats["labels"].setEnabled(len(project.labels) > 0)
        for name, choice in self.formats.items():
            choice.clicked.connect(partial(self._choose, name))
        self.all_crowns = QRadioButton(f"All {counted(len(project.crowns), 'crown')}")
        self.all_crowns.setChecked(True)
        self.selected = QRadioButton(f"The selection ({len(self._rows):,})")
        scope = QButtonGroup(self)
        scope.addButton(self.all_crowns)
        scope.addButton(self.selected)
        self.target = QLineEdit(str(project.folder / "export" / "crowns.shp"))
        self._about = label(role="muted")
        stale = label(
            "The model is out of date. Press Run first to export fresh species.", "banner"
        )
        self.fill(
            stale,
            row(
                column(label("Format", "heading"), *self.formats.values(), None),
                column(label("Crowns", "heading"), self.all_crowns, self.selected, None),
            ),
            self._about,
            label("Save to", "heading"),
            row(self.target, button("Browse…", self._browse)),
        )
        stale.setVisible(project.run_is_stale)
        self.setMinimumWidth(620)
        self._choose("shapefile")

    @property
    def path(self) -> Path:
        """A name without a folder goes among the project's exports."""
        name = FORMATS[self._chosen].file_name
        path, ending = typed_path(self.target, self._project.folder / "export"), Path(name).suffix
        if name and (path.is_dir() or not self.target.text().strip()):
            return path / name
        return path if not name or path.suffix.lower() == ending else Path(f"{path}{ending}")

    def accept(self) -> None:
        path = self.path
        clash = path if FORMATS[self._chosen].file_name else path / "crowns.shp"
        if clash.exists() and clash != self._agreed:
            confirm(self, "Replace the file?", f"{clash} exists.", "Replace", self._write)
        else:
            self._write()

    def _choose(self, name: str, _checked: bool = False) -> None:
        folder = self.path.parent if FORMATS[self._chosen].file_name else self.path
        self._chosen, kind = name, FORMATS[name]
        self.target.setText(str(folder / kind.file_name))
        self._about.setText(kind.about)
        self.selected.setEnabled(len(self._rows) > 0 and kind.write is not None)
        if not self.selected.isEnabled():
            self.all_crowns.setChecked(True)

    def _browse(self) -> None:
        def use(path: Path) -> None:
            self._agreed = path
            self.target.setText(str(path))

        choose = choose_target if FORMATS[self._chosen].file_name else choose_folder
        choose(self, "Export to", use, self.path)

    def _write(self) -> None:
        session, path = self._session, self.path
        write = self._writer()

        def work(progress: Progress) -> None:
            write(path=path, progress=progress)

        session.start("Exporting", work, lambda _: session.said.emit(f"Exported to {path}"))
        super().accept()

    def _writer(self) -> Callable[..., object]:
        project, write = self._project, FORMATS[self._chosen].write
        if write:
            rows = self._session.selection if self.selected.isChecked() else None
            return partial(write, project, rows=rows)
        if whole := FORMATS[self._chosen].whole:
            return partial(whole, project)
        if self._chosen == "view":
            return self._view.to_print().save
        return lambda path, progress: export.export_all(project, progress, path)
