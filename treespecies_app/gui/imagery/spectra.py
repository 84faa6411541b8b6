"""The spectra of the species, and of the selected crowns among them."""

from functools import partial

from PySide6.QtWidgets import QCheckBox, QWidget

from treespecies_app.analyses.spectra import Spectra, crown_spectra, save_spectra, species_spectra
from treespecies_app.gui.dialogs import choose_target
from treespecies_app.gui.imagery.chart import Chart, Line
from treespecies_app.gui.session import Session
from treespecies_app.gui.theme import current_theme
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import column, label, row, tool_button, tooltip

_MOST_CROWNS = 8


class SpectraView(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._source = session, ""
        self._found: dict[str, Spectra] = {}
        self.chart = Chart()
        self.normalised = QCheckBox("Divide by brightness")
        self.normalised.setToolTip(
            tooltip("Takes the lighting out, so that shapes can be compared.")
        )
        self.normalised.toggled.connect(self._read_all)
        self.save = tool_button("save", "Save the spectra of the species as CSV", self._ask_to_save)
        self._hint = label(role="muted", wrap=False)
        self.setLayout(
            column(row(self.normalised, self._hint, None, self.save, spacing=12), self.chart)
        )
        self._watches = [
            Watch(self, session, self._read_species, "labels", "crowns"),
            Watch(self, session, self._read_crowns, "selection"),
        ]
        Watch(self, session, self._draw, "theme")

    def show_source(self, source: str) -> None:
        if source != self._source:
            self._source = source
            self._read_all()

    def _read_all(self) -> None:
        self._found = {}
        self.save.setEnabled(False)
        for watch in self._watches:
            watch.request()

    def _read_species(self) -> None:
        state = self._session.project and self._session.project.state
        if state and state.imagery and self._source in state.imagery.sources:
            arguments = state.imagery, self._source, state.labels, self.normalised.isChecked()
            work = partial(species_spectra, *arguments)
            self._session.fetch("species spectra", work, partial(self._take, "species"))

    def _read_crowns(self) -> None:
        imagery = self._session.project and self._session.project.imagery
        if imagery and self._source in imagery.sources:
            rows = self._session.selection[:_MOST_CROWNS]
            work = partial(crown_spectra, imagery, self._source, rows, self.normalised.isChecked())
            self._session.fetch("crown spectra", work, partial(self._take, "crowns"))

    def _take(self, kind: str, spectra: Spectra) -> None:
        # The other kind may still be from an image with other bands.
        self._found = {k: s for k, s in self._found.items() if len(s.bands) == len(spectra.bands)}
        self._found[kind] = spectra
        self._draw()

    def _draw(self) -> None:
        project, text = self._session.project, current_theme().text
        self.save.setEnabled("species" in self._found and bool(self._found["species"].names))
        if project is None or not self._found:
            return
        lines = []
        for kind, spectra in sorted(self._found.items(), reverse=True):
            for name, *values in zip(spectra.names, spectra.means, spectra.deviations, strict=True):
                colour = project.labels.colours.get(name, text) if kind == "species" else text
                lines.append(Line(name, colour, values[0], values[1], dashed=kind == "crowns"))
        self._hint.setText("Selected crowns are dashed" if lines else "Label or select some crowns")
        across = "Wavelength (nm)" if spectra.in_nanometres else "Band"
        up = "Value over brightness" if self.normalised.isChecked() else "Pixel value"
        self.chart.show_lines(spectra.bands, lines, (across, up))

    def _ask_to_save(self) -> None:
        if project := self._session.project:
            write = partial(save_spectra, self._found["species"])
            suggested = project.folder / "export" / "spectra.csv"
            choose_target(self, "Save spectra", partial(self._session.save, write), suggested)
