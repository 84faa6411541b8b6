"""What an image file says about itself."""

from dataclasses import dataclass
from pathlib import Path

from treespecies_app.core.errors import Refusal

MAX_BANDS = 2000  # airborne spectrometers have up to about 650
MAX_SIDE = 10_000_000  # pixels: 300 km at 3 cm


@dataclass(frozen=True)
class ImageHeader:
    """Bands count from 0. A value is the stored number times `scales` plus `offsets`."""

    path: str
    rows: int
    columns: int
    transform: tuple[float, ...] | None  # a, b, c, d, e, f from column and row to x and y
    crs: str | None
    scales: tuple[float, ...]
    offsets: tuple[float, ...]
    nodata: float | None = None
    wavelengths: tuple[float, ...] | None = None  # nm
    colours: tuple[float, ...] | None = None  # usual wavelengths of bands that have only a name
    bad_bands: tuple[int, ...] = ()
    alpha: int | None = None
    dataset: str | None = None  # where the pixels are in an HDF5 file
    band_files: tuple[str, ...] = ()  # the names of those beside `path`, if each band has its own
    lossy: bool = False
    tidy: bool = False  # margins and fill values that it does not declare count as no data
    shows_white: bool = False  # away from the margins white is a colour, whatever `nodata` says

    @property
    def bands(self) -> int:
        return len(self.scales)


def check_size(path: Path, rows: int, columns: int, bands: int) -> None:
    if not 1 <= bands <= MAX_BANDS:
        raise Refusal(
            path,
            f"The image has {bands:,} bands; 1 to {MAX_BANDS:,} can be read.",
            "Check its header, or save a copy with fewer bands.",
        )
    if not 1 <= min(rows, columns) <= max(rows, columns) <= MAX_SIDE:
        raise Refusal(
            path,
            f"The image claims to be {columns:,} by {rows:,} pixels, which cannot be right.",
            "Check its header, or export it again.",
        )


def unreadable(path: str | Path) -> Refusal:
    return Refusal(
        path,
        "The image cannot be read: it is damaged, cut short or not an image.",
        "Copy it again, or save it as GeoTIFF, ENVI or NEON HDF5.",
    )
