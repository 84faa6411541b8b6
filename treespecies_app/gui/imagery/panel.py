"""The images of a project: their colours on the map, their shift, spectra and experiments."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QTabWidget, QWidget

from treespecies_app.core.progress import Progress
from treespecies_app.gui.dialogs import choose_target
from treespecies_app.gui.editors import Choice
from treespecies_app.gui.imagery.bands import BandPicker
from treespecies_app.gui.imagery.experiments import CurvePage, SplitsPage
from treespecies_app.gui.imagery.shift import ShiftOffer
from treespecies_app.gui.imagery.spectra import SpectraView
from treespecies_app.gui.session import Session
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import button, column, em, holder, label, row, scrolling, tooltip
from treespecies_app.project.project import Project

_NO_IMAGE = (
    "Add an orthophoto or a hyperspectral image under Data and press Run, to see it on the map "
    "with the spectra of crowns and species."
)


class ImageryPanel(QWidget):
    bands_chosen = Signal(str, object)  # the source, and three bands or None for its usual ones

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._bands: dict[str, tuple[int, ...]] = {}
        self.sources, self.picker, self.shift = Choice(), BandPicker(), ShiftOffer(session)
        self.sources.setAccessibleName("Image")
        self.sources.activated.connect(self._choose_source)
        self.picker.chosen.connect(self._choose_bands)
        self.on_map = button("Show on map", self._choose_source, "map")
        self.on_map.setToolTip(tooltip("The map's layers menu hides the image again."))
        self.pixel_map = button("Pixel map…", self._ask_for_pixel_map, "export")
        self.pixel_map.setToolTip(
            tooltip("Export the species of every pixel. Needs the fusion classifier.")
        )
        buttons = row(self.on_map, self.pixel_map)
        self._controls = holder(column(self.sources, self.picker, buttons, self.shift))
        self._no_image = label(_NO_IMAGE, "muted")
        side = scrolling(holder(column(self._controls, self._no_image, None, margin=6)))
        side.setFixedWidth(19 * em(self))
        self.spectra = SpectraView(session)
        self.curve, self.splits = CurvePage(session), SplitsPage(session)
        self.pages = QTabWidget(documentMode=True)
        pages = {
            "Spectra": self.spectra,
            self.curve.title: self.curve,
            self.splits.title: self.splits,
        }
        for title, page in pages.items():
            self.pages.addTab(holder(column(page, margin=6)), title)
        self.setLayout(row(side, self.pages, spacing=0))
        session.project_opened.connect(self._bands.clear)
        Watch(self, session, self._refresh, "crowns")
        Watch(self, session, self._offer_pixel_map, "model")

    def _refresh(self) -> None:
        imagery = self._session.project and self._session.project.imagery
        self._controls.setVisible(bool(imagery))
        self._no_image.setVisible(not imagery)
        had_spectra = self.pages.isTabEnabled(0)
        self.pages.setTabEnabled(0, bool(imagery))
        if not imagery:
            return
        if not had_spectra and self.curve.result is None:
            self.pages.setCurrentIndex(0)
        chosen = self.sources.currentData()
        self.sources.set_options(
            [
                (name, f"{image.title} ({len(image.bands)} bands, {image.cell:.2g} m)")
                for name, image in imagery.images.items()
            ]
        )
        self.sources.choose(chosen if chosen in imagery.sources else imagery.richest_source)
        self._show_source()

    def _show_source(self) -> None:
        source = self.sources.currentData()
        if imagery := self._session.project and self._session.project.imagery:
            self.picker.show_image(imagery, source, self._bands.get(source))
            self.shift.show_source(source)
            self.spectra.show_source(source)

    def _choose_source(self) -> None:
        self._show_source()
        self._choose_bands(self.picker.bands)

    def _choose_bands(self, bands: tuple[int, ...]) -> None:
        self._bands[self.sources.currentData()] = bands
        self.bands_chosen.emit(self.sources.currentData(), bands)

    def _offer_pixel_map(self) -> None:
        run = self._session.project and self._session.project.run
        self.pixel_map.setEnabled(bool(run and run.settings.model == "fusion"))

    def _ask_for_pixel_map(self) -> None:
        if project := self._session.project:
            suggested = project.folder / "export" / "species_pixels.tif"
            choose_target(self, "Export pixel map", partial(self._export, project), suggested)

    def _export(self, project: Project, path: Path) -> None:
        def work(progress: Progress) -> None:
            from treespecies_app.export.pixel_map import export_pixel_map

            export_pixel_map(project, path, progress)

        said = self._session.said
        self._session.start("Exporting", work, lambda _: said.emit(f"Exported to {path}"), "model")
