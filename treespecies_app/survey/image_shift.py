"""The shift that an image needs, and the one that it gets."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from treespecies_app.canopy.registration import best_shift, products, shift_windows
from treespecies_app.core.arrays import Array
from treespecies_app.core.bands import NAMED_BANDS, band_near
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Raster
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.imagery import parse_shifts
from treespecies_app.formats.images.source import ImageSource

_WORTH_MOVING = 0.75  # m; leaning trees and pixel edges account for less
_COARSEST = 5.0  # m; larger pixels show no crowns


@dataclass(frozen=True)
class ImageShift:
    """Metres to move the image, from where its file puts it, onto the canopy."""

    east: float
    north: float
    correlation: float
    sure: bool

    def describe(self) -> str:
        certainty = "" if self.sure else ", uncertain"
        return f"{in_words(self.east, self.north)} (correlation {self.correlation:.2f}{certainty})"

    def improves_on(self, applied: tuple[float, float]) -> bool:
        return self.sure and math.dist((self.east, self.north), applied) >= _WORTH_MOVING


def in_words(east: float, north: float) -> str:
    across, up = "west" if east < 0 else "east", "south" if north < 0 else "north"
    return f"{abs(east):.1f} m {across}, {abs(north):.1f} m {up}"


def chosen_shift(setting: str, name: str, estimate: ImageShift | None) -> tuple[float, float]:
    if setting == "auto" and estimate and estimate.sure:
        return estimate.east, estimate.north
    shifts = parse_shifts(setting)
    return shifts.get(name, shifts.get("", (0.0, 0.0)))


def shifts_setting(shifts: dict[str, tuple[float, float]]) -> str:
    """The value of the image shift setting that puts these images so, also for the network."""
    return ";".join(f"{name}={east:g},{north:g}" for name, (east, north) in shifts.items())


def shift_advice(title: str, estimate: ImageShift | None, applied: tuple[float, float]) -> str:
    if not (estimate and estimate.improves_on(applied)):
        return ""
    way = in_words(estimate.east, estimate.north)
    return (
        f"The image {title} fits the canopy best when moved {way}. "
        "To move it, set the image shift to auto (--image-shift auto)."
    )


def estimate_shift(
    source: ImageSource, chm_in: Callable[[Bounds], Raster], x: Array, y: Array, progress: Progress
) -> ImageShift | None:
    """From windows round the tree tops at `x` and `y`."""
    if source.cell > _COARSEST or not len(x):
        return None
    band = band_near(source.wavelengths, NAMED_BANDS["nir"])
    band = band_near(source.wavelengths, NAMED_BANDS["green"]) if band is None else band
    windows, sums = shift_windows(x, y), []
    for number, (window, grid) in enumerate(windows):
        progress.step(f"Comparing {source.title} with the canopy", number, len(windows))
        image = source.read(grid, [len(source.bands) // 2 if band is None else band])[..., 0]
        places = grid.centres()
        sums.append(products(image, chm_in(grid.bounds).at(*places), window.contains(*places)))
    return ImageShift(*best_shift(sums))
