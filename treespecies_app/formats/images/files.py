"""Finding image files, and reading values from any of their formats."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from treespecies_app.cache.keys import stamp
from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.formats.files import first_bytes
from treespecies_app.formats.images.header import ImageHeader
from treespecies_app.formats.images.missing import (
    OVERVIEW_SIDE,
    Margin,
    declared_missing,
    find_margin,
    margin_value,
    undeclared_missing,
)
from treespecies_app.formats.images.vrt import is_vrt

_HDF5 = (".h5", ".hdf5", ".he5")
_SELF_CONTAINED = (".tif", ".tiff", ".jp2", ".img", *_HDF5)
_BESIDE_HEADER = ("", ".dat", ".img", ".bsq", ".bil", ".bip", ".raw", ".bin", ".envi")
_CAMERA_BANDS, _RIM_PATCH = 6, 4
_WORLD_FILES = {".jpg": ".jgw", ".jpeg": ".jgw", ".png": ".pgw"}


def is_image(path: Path) -> bool:
    """Judged by the name, and by the header or world file beside it."""
    return path.suffix.lower() == ".hdr" or is_vrt(path) or _holds_pixels(path)


def image_files(path: Path) -> list[Path]:
    """The tiles of one source: a file, the file that a .hdr describes, or a folder's images."""
    try:
        if path.is_dir():
            files = [file for file in sorted(path.iterdir()) if _holds_pixels(file)]
        else:
            path.stat()
            return [_described_file(path) if path.suffix.lower() == ".hdr" else path]
    except OSError as error:
        cause = f"It cannot be opened ({error.strerror})."
        raise Refusal(path, cause, "Check the path of the image.") from error
    if not files:
        remedy = "Choose a folder of GeoTIFF, ENVI or NEON HDF5 files."
        raise Refusal(path, "The folder holds no images.", remedy)
    return files


def read_header(path: Path) -> ImageHeader:
    header: ImageHeader = _reader(path).read_header(path)
    return header


def read_values(
    header: ImageHeader,
    rows: slice,
    columns: slice,
    bands: Sequence[int],
    shape: tuple[int, int] | None = None,
    average: bool = False,
) -> Array:
    """A window as float32 (rows, columns, bands), scaled, with NaN for no data.

    With `shape` it is thinned, or averaged, to about that size.
    """
    shape = shape or (rows.stop - rows.start, columns.stop - columns.start)
    stored, hidden = _stored(header, rows, columns, bands, shape, average)
    missing = _missing(header, stored, rows, columns)
    is_blurred = average and header.tidy and header.nodata is None
    if is_blurred and _is_coarser(shape, rows, columns) and missing.any():
        # GDAL has averaged the margin into the pixels along it.
        from scipy.ndimage import maximum_filter

        missing = maximum_filter(missing, (3, 3, 1))
    with np.errstate(over="ignore", invalid="ignore"):
        values: Array = np.array(stored.real, np.float32, order="C")
        values[missing | ~(np.abs(values) < 1e30)] = np.nan
    if hidden is not None:
        values[hidden] = np.nan
    scales, offsets = (
        np.array(v, np.float32)[list(bands)] for v in (header.scales, header.offsets)
    )
    if (scales != 1).any() or offsets.any():
        values = values * scales + offsets
    return values


def _is_coarser(shape: tuple[int, int], rows: slice, columns: slice) -> bool:
    return shape[0] * shape[1] < (rows.stop - rows.start) * (columns.stop - columns.start) / 2


def _stored(
    header: ImageHeader,
    rows: slice,
    columns: slice,
    bands: Sequence[int],
    shape: tuple[int, int],
    average: bool = False,
) -> tuple[Array, Array | None]:
    path = Path(header.path)
    if not header.band_files:
        found = _reader(path).read_window(header, rows, columns, bands, shape, average)
        return found[0], found[1]
    files = (path.with_name(header.band_files[band]) for band in bands)
    singles = (replace(header, path=str(file), band_files=()) for file in files)
    parts = [_stored(single, rows, columns, [0], shape, average) for single in singles]
    masks = [hidden for _, hidden in parts if hidden is not None]
    return np.dstack([values for values, _ in parts]), np.any(masks, axis=0) if masks else None


def _missing(header: ImageHeader, stored: Array, rows: slice, columns: slice) -> Array:
    missing = declared_missing(stored, header.nodata)
    if header.tidy:
        missing = missing | undeclared_missing(stored, header)
    may_be_white = header.shows_white and stored.dtype == np.uint8
    if not (header.tidy or may_be_white):
        return missing
    margin = _margin(header, stamp(Path(header.path)))
    zone = np.zeros(stored.shape[:2], bool)
    if margin:
        zone = margin.zone_of(header, rows, columns, stored.shape[:2])
        missing = missing | margin.pixels(stored, zone)[..., None]
    if may_be_white:
        missing = missing & (zone | (stored.max(axis=-1) < 255))[..., None]
    return missing


@lru_cache(maxsize=256)
def _margin(header: ImageHeader, _stamp: object) -> Margin | None:
    """Only a file with a black or white corner or side is read as a whole."""
    bands = [band for band in range(header.bands) if band != header.alpha]
    if len(bands) > _CAMERA_BANDS:
        return None
    rim = []
    for row, column in ((r, c) for r in (0, 0.5, 1) for c in (0, 0.5, 1) if (r, c) != (0.5, 0.5)):
        rows, columns = (_patch(*axis) for axis in ((row, header.rows), (column, header.columns)))
        shape = rows.stop - rows.start, columns.stop - columns.start
        rim.append(_stored(header, rows, columns, bands, shape)[0])
    if (found := margin_value(rim, header.lossy)) is None:
        return None
    shape = min(header.rows, OVERVIEW_SIDE), min(header.columns, OVERVIEW_SIDE)
    overview, _ = _stored(header, slice(0, header.rows), slice(0, header.columns), bands, shape)
    return find_margin(overview, *found)


def _patch(share: float, size: int) -> slice:
    start = int(share * max(size - _RIM_PATCH, 0))
    return slice(start, min(start + _RIM_PATCH, size))


def _reader(path: Path) -> Any:
    first_bytes(path, 1)  # says so when the file is missing, empty or locked
    name = "neon" if path.suffix.lower() in _HDF5 else "gdal_image"
    return import_module(f"treespecies_app.formats.images.{name}")


def _holds_pixels(path: Path) -> bool:
    suffix = path.suffix.lower()
    if path.name.startswith(".") or suffix == ".hdr" or not path.is_file():
        return False
    if suffix in _WORLD_FILES:
        return path.with_suffix(_WORLD_FILES[suffix]).exists()
    if suffix in _SELF_CONTAINED or Path(f"{path}.hdr").exists():
        return True
    return suffix in _BESIDE_HEADER and path.with_suffix(".hdr").exists()


def _described_file(header: Path) -> Path:
    stem = header.with_suffix("")
    for suffix in _BESIDE_HEADER:
        if Path(f"{stem}{suffix}").is_file():
            return Path(f"{stem}{suffix}")
    remedy = "Put the image file beside its header, under the same name."
    raise Refusal(header, "This is only the header of an ENVI image.", remedy)
