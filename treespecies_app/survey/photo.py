"""The photograph that the crown network sees."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.bands import TRUE_COLOUR, bands_near
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds, MapFrame
from treespecies_app.core.grid import Grid, Raster
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.pixels import PixelGrid
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.core.settings.imagery import parse_shifts
from treespecies_app.formats.images.opening import open_sources
from treespecies_app.formats.images.sampling import sample_pixels
from treespecies_app.formats.images.source import ImageSource
from treespecies_app.survey.image_shift import chosen_shift, estimate_shift
from treespecies_app.survey.rasters import mosaic

_COARSEST = 0.35  # m
_EIGHT_BITS = 20.0, 255.0  # the brightest values of an image that is made to be looked at
_HEADROOM = 1.15


@dataclass(frozen=True)
class Photo:
    source: ImageSource
    bands: tuple[int, ...]
    white: float

    def read(self, grid: PixelGrid) -> Array:
        """(3, rows, columns) red, green and blue from 0 to 1; NaN where there is no image."""
        values = self.source.read(grid, self.bands, anchored=True)
        values /= np.float32(self.white)
        return np.moveaxis(values, -1, 0)

    def shifted(self, east: float, north: float) -> "Photo":
        return replace(self, source=self.source.shifted(east, north))


def find_photo(inputs: Inputs, frame: MapFrame, settings: Settings) -> Photo | None:
    """The finest image in true colour, if it is fine enough. Warnings are the imagery step's."""
    if not inputs.images:
        return None
    sources = open_sources(inputs.images, inputs.wavelengths, frame, settings, Progress())
    for source in sorted(sources, key=lambda source: source.cell):
        if source.cell <= _COARSEST and (bands := bands_near(source.wavelengths, TRUE_COLOUR)):
            return Photo(source, tuple(bands), _white(source, bands))
    return None


def no_photo(path: Path) -> Refusal:
    cause = f"Crowns are found only in red, green and blue, in pixels of {_COARSEST:g} m or less."
    return Refusal(path, cause, "Name its bands, or add a point cloud, canopy heights or crowns.")


def photo_shift(
    photo: Photo, setting: str, canopy: Sequence[Raster], raster_cell: float, progress: Progress
) -> tuple[float, float]:
    """The shift that the user states, else the one onto these stretches of canopy, if sure."""
    if parse_shifts(setting):
        return chosen_shift(setting, photo.source.name, None)
    places = [np.empty((2, 0))]
    for chm in canopy:
        x, y = chm.grid.centres_of(*(4 * np.array(np.nonzero(chm.values[::4, ::4] > 2))))
        places.append(np.array([x, y])[:, photo.source.bounds.contains(x, y)])

    def chm_in(bounds: Bounds) -> Raster:
        return mosaic(Grid.covering(bounds, canopy[0].grid.cell), canopy)

    x, y = np.hstack(places)
    shift = estimate_shift(photo.source, chm_in, x, y, progress)
    if not (shift and shift.improves_on((0, 0))):
        return 0.0, 0.0
    # Within a canopy raster's pixel, outlines that fit the photograph fit the raster too.
    slight = math.hypot(shift.east, shift.north) <= math.sqrt(2) * raster_cell
    return (0.0, 0.0) if slight and setting != "auto" else (shift.east, shift.north)


def _white(source: ImageSource, bands: Sequence[int]) -> float:
    """From all over the image, so that every tile is scaled alike."""
    values = sample_pixels(source, bands)
    brightest = float(np.percentile(values, 99.5)) if len(values) else 0.0
    if not brightest > 0 or _EIGHT_BITS[0] < brightest <= _EIGHT_BITS[1]:
        return _EIGHT_BITS[1]
    return float(f"{brightest * _HEADROOM:.2g}")
