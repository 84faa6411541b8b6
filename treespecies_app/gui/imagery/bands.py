"""Which bands of an image the map shows as red, green and blue."""

import math

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from treespecies_app.core.bands import FALSE_COLOUR, NAMED_BANDS, TRUE_COLOUR, bands_near
from treespecies_app.gui.editors import Choice
from treespecies_app.gui.widgets import column, label, row
from treespecies_app.imagery.result import Imagery

_SHORTWAVE = (1650.0, NAMED_BANDS["nir"], NAMED_BANDS["red"])
_PRESETS = {
    "True colour": TRUE_COLOUR,
    "False colour (near infrared)": FALSE_COLOUR,
    "False colour (shortwave infrared)": _SHORTWAVE,
}
_OWN = "Own choice"


class BandPicker(QWidget):
    chosen = Signal(tuple)

    def __init__(self) -> None:
        super().__init__()
        self._presets: dict[str, tuple[int, ...]] = {}
        self.preset = Choice()
        self.preset.setAccessibleName("Colours")
        self.preset.activated.connect(self._use_preset)
        self.channels = [Choice() for _ in range(3)]
        line = row(spacing=4)
        for name, choice in zip(("Red", "Green", "Blue"), self.channels, strict=True):
            choice.setAccessibleName(f"Band shown as {name.lower()}")
            choice.setMinimumWidth(1)
            choice.activated.connect(lambda: self._choose(self.bands))
            line.addLayout(column(label(f"As {name.lower()}", "muted"), choice, spacing=1))
        self.setLayout(column(self.preset, line))

    @property
    def bands(self) -> tuple[int, ...]:
        return tuple(choice.currentIndex() for choice in self.channels)

    def show_image(self, imagery: Imagery, source: str, bands: tuple[int, ...] | None) -> None:
        image = imagery.images[source]
        wavelengths = image.wavelengths or (math.nan,) * len(image.bands)
        titles = list(enumerate(map(_title, image.bands, wavelengths)))
        for choice in self.channels:
            choice.set_options(titles)
        found = {name: bands_near(wavelengths, targets) for name, targets in _PRESETS.items()}
        self._presets = {name: preset for name, preset in found.items() if preset}
        self.preset.set_options([(name, name) for name in (*self._presets, _OWN)])
        self._show(bands if bands and max(bands) < len(titles) else imagery.default_bands(source))

    def _use_preset(self) -> None:
        self._choose(self._presets.get(self.preset.currentData(), self.bands), keep_preset=True)

    def _choose(self, bands: tuple[int, ...], keep_preset: bool = False) -> None:
        preset = self.preset.currentData()
        self._show(bands)
        if keep_preset:
            self.preset.choose(preset)
        self.chosen.emit(bands)

    def _show(self, bands: tuple[int, ...]) -> None:
        for choice, band in zip(self.channels, bands, strict=True):
            choice.setCurrentIndex(band)
        self.preset.choose(next((n for n, known in self._presets.items() if known == bands), _OWN))


def _title(band: int, wavelength: float) -> str:
    names = {nm: name for name, nm in NAMED_BANDS.items()}
    if math.isnan(wavelength):
        return f"band {band + 1}"
    return names.get(wavelength, f"{wavelength:.0f} nm")
