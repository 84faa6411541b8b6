"""The mean and standard deviation of each band (Kulikova et al. 2007, 3.1)."""

from dataclasses import replace

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.bands import NAMED_BANDS
from treespecies_app.core.pixels import CrownPixels
from treespecies_app.core.settings.imagery import ImagerySettings
from treespecies_app.core.table import FeatureTable


def compute(pixels: CrownPixels, settings: ImagerySettings) -> FeatureTable:
    pixels, names = channels(pixels)
    columns = [f"{statistic}_{name}" for statistic in ("mean", "sd") for name in names]
    values = np.hstack([pixels.mean(), pixels.deviation(pixels.values)])
    return FeatureTable.of("bands", columns, values)


def channels(pixels: CrownPixels, most: int = 24) -> tuple[CrownPixels, list[str]]:
    """The means of runs of neighbouring bands, and a name for each."""
    count = pixels.values.shape[1]
    wavelengths = np.full(count, np.nan) if pixels.wavelengths is None else pixels.wavelengths
    if count <= most:
        return pixels, _names(wavelengths)
    runs = np.array_split(np.argsort(wavelengths, kind="stable"), most)
    averaging = np.zeros((count, len(runs)), np.float32)
    for channel, run in enumerate(runs):
        averaging[run, channel] = 1 / len(run)
    centres = np.array([np.median(wavelengths[run]) for run in runs])
    return replace(pixels, values=pixels.values @ averaging, wavelengths=centres), _names(centres)


def _names(wavelengths: Array) -> list[str]:
    colours = {nm: name for name, nm in NAMED_BANDS.items()}
    names = [colours.get(nm, f"{nm:.0f}") for nm in wavelengths.tolist()]
    return [
        f"b{band + 1}" if name == "nan" or names.count(name) > 1 else name
        for band, name in enumerate(names)
    ]
