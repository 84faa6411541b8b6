"""The page of the Data step."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QWidget

from treespecies_app.gui.data.adding import add_paths
from treespecies_app.gui.data.card import InputCard
from treespecies_app.gui.data.columns_dialog import TABLE_SETTINGS
from treespecies_app.gui.dialogs import choose_files, choose_folder
from treespecies_app.gui.forms import SettingsForm
from treespecies_app.gui.preferences import recall, remember
from treespecies_app.gui.session import Session
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import Fold, button, column, label, row
from treespecies_app.project.input_overview import InputSummary, summarise_inputs

_FILTERS = (
    "All files (*)",
    "Point clouds (*.las *.laz *.pls *.xyz *.ply *.zip)",
    "Field trees (*.csv *.tsv *.txt *.xlsx *.shp *.gpkg *.geojson *.zip)",
    "Images and height rasters (*.tif *.tiff *.hdr *.h5 *.jp2 *.img *.vrt)",
    "Crowns and stands (*.shp *.gpkg *.geojson *.zip)",
    "Trajectories (*.out *.sbet *.csv *.txt)",
)


class DataPage(QWidget):
    """Files dropped anywhere on the window arrive through `add_paths` too."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.cards: list[InputCard] = []
        self.add_files = button("Add files…", self._choose_files, "add")
        self.add_folder = button("Add folder…", self._choose_folder, "folder")
        self._hint, self._stack = _drop_hint(), column()
        self.form = SettingsForm(session, "reading", without=TABLE_SETTINGS)
        self.reading = Fold("CRS, units, intensity and more", self.form)
        buttons = row(self.add_files, self.add_folder)
        self.setLayout(column(buttons, self._hint, self._stack, self.reading, None))
        self._shown: object = None
        Watch(self, session, self._refresh, "inputs", "settings")
        session.project_opened.connect(self._clear)

    def _clear(self) -> None:
        self._shown = None
        self._show([])

    def _refresh(self) -> None:
        project = self._session.project
        self.add_files.setEnabled(self._session.editable)
        self.add_folder.setEnabled(self._session.editable)
        if project:
            settings = project.settings
            state = project.inputs, settings.reading, settings.imagery, id(project.state.sources)
            if state != self._shown:
                self._shown = state
                self._session.fetch("inputs", partial(summarise_inputs, project), self._show)

    def _show(self, summaries: list[InputSummary]) -> None:
        for card in self.cards:
            card.hide()
            card.deleteLater()
        self.cards = [InputCard(self._session, summary) for summary in summaries]
        for card in self.cards:
            self._stack.addWidget(card)
        self._hint.setVisible(not summaries)

    def _choose_files(self) -> None:
        choose_files(self.window(), "Add data", _FILTERS, self._add, _last_folder())

    def _choose_folder(self) -> None:
        choose_folder(
            self.window(), "Add a folder of tiles, or of a whole survey", self._add, _last_folder()
        )

    def _add(self, *paths: Path) -> None:
        remember("data_folder", str(paths[0].parent))
        add_paths(self._session, paths, self.window())


def _last_folder() -> Path:
    return Path(recall("data_folder", str(Path.home())))


def _drop_hint() -> QFrame:
    frame = QFrame()
    frame.setProperty("role", "drop")
    lines = [
        label("Drop your files here", "heading"),
        label("A point cloud (LAS or LAZ), a canopy height raster or an orthophoto.", "muted"),
        label("If you have them, also field trees, crown polygons and the trajectory.", "muted"),
    ]
    for line in lines:
        line.setAlignment(Qt.AlignmentFlag.AlignCenter)
    frame.setLayout(column(*lines, margin=18, spacing=8))
    return frame
