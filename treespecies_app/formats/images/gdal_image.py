"""GeoTIFF, ENVI and the other formats that GDAL reads."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import MaskFlags, Resampling
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from treespecies_app.cache.keys import stamp
from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.formats.images.header import ImageHeader, check_size, unreadable
from treespecies_app.formats.images.vrt import is_vrt, read_vrt
from treespecies_app.formats.images.wavelengths import (
    envi_list,
    lower_keys,
    named_colours,
    stated_wavelengths,
)

# Missing georeferencing gets a refusal of our own.
warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)

# Formats that hold their own pixels. Others can point GDAL at any file or address.
_DRIVERS = ["GTiff", "ENVI", "JP2OpenJPEG", "HFA", "JPEG", "PNG", "EHdr"]


@contextmanager
def opened_raster(path: str | Path) -> Iterator[Any]:
    try:
        with rasterio.Env(), _open(Path(path)) as dataset:
            yield dataset
    except (RasterioError, CRSError, UnicodeError) as error:
        raise unreadable(path) from error


def _open(path: Path) -> Any:
    if is_vrt(path):
        return rasterio.open(_checked_vrt(path, stamp(path)), driver="VRT")
    return rasterio.DatasetReader(path, driver=_DRIVERS)


@lru_cache(maxsize=8)
def _checked_vrt(path: Path, _stamp: object) -> str:
    text, tiles = read_vrt(path)
    for tile in tiles:
        with opened_raster(tile):
            pass
    return text


def _envi_tags(dataset: Any) -> dict[str, str]:
    return lower_keys(dataset.tags(ns="ENVI"))


def read_header(path: Path) -> ImageHeader:
    with opened_raster(path) as dataset:
        check_size(path, dataset.height, dataset.width, dataset.count)
        envi = _envi_tags(dataset)
        if dataset.driver == "ENVI":
            _check_complete(path, dataset)
        roles = [role.name for role in dataset.colorinterp]
        # Cameras' near-infrared band is often marked as alpha, but then usually has a name.
        colours = named_colours(dataset.descriptions, roles)
        is_mask = roles[-1] == "alpha" and (not colours or math.isnan(colours[-1]))
        flags = envi_list(envi.get("bbl"))[: dataset.count]
        divisor = _positive(envi.get("reflectance_scale_factor"))
        transform = dataset.transform
        placed = not (transform.is_identity or transform.is_degenerate)
        return ImageHeader(
            str(path),
            dataset.height,
            dataset.width,
            tuple(transform)[:6] if placed and np.isfinite(tuple(transform)).all() else None,
            _map_crs(dataset.crs),
            tuple(scale / divisor for scale in dataset.scales),
            tuple(dataset.offsets),
            next((value for value in dataset.nodatavals if value is not None), None),
            stated_wavelengths(dataset),
            colours,
            tuple(band for band, flag in enumerate(flags) if _is_zero(flag)),
            dataset.count - 1 if is_mask and _is_two_valued(dataset) else None,
            lossy=_is_lossy(dataset),
        )


def read_window(
    header: ImageHeader,
    rows: slice,
    columns: slice,
    bands: Sequence[int],
    shape: tuple[int, int],
    average: bool,
) -> tuple[Array, Array | None]:
    """Stored numbers as (rows, columns, bands), and the pixels that the file masks out."""
    window = Window.from_slices(rows, columns)
    with opened_raster(header.path) as dataset:
        values = dataset.read(
            [band + 1 for band in bands],
            window=window,
            out_shape=(len(bands), *shape),
            resampling=Resampling.average if average else Resampling.nearest,
        )
        hidden = None
        if header.alpha is not None:
            hidden = dataset.read(header.alpha + 1, window=window, out_shape=shape) == 0
        elif dataset.mask_flag_enums[0] == [MaskFlags.per_dataset]:
            hidden = dataset.read_masks(1, window=window, out_shape=shape) == 0
    return np.moveaxis(values, 0, -1), hidden


def _map_crs(crs: Any) -> str | None:
    """ENVI's "Arbitrary" and other local systems say nothing about the place."""
    return crs.to_wkt() if crs and (crs.is_projected or crs.is_geographic) else None


def _is_two_valued(dataset: Any) -> bool:
    """Whether the last band is a mask indeed: nearly all clear or opaque where there is colour."""
    rows, columns = (np.arange(1, 10, 2) * size // 10 for size in dataset.shape)
    patches = (Window(column, row, 32, 32) for row in rows for column in columns)
    values = np.hstack([dataset.read(window=w).reshape(dataset.count, -1) for w in patches])
    last = values[-1, values[:-1].any(axis=0)]
    return not len(last) or bool(np.mean((last == 0) | (last == last.max())) > 0.8)


def _is_lossy(dataset: Any) -> bool:
    compression = dataset.tags(ns="IMAGE_STRUCTURE").get("COMPRESSION", "")
    return any(word in dataset.driver + compression for word in ("JPEG", "WEBP", "JXL", "VRT"))


def _is_zero(text: str) -> bool:
    try:
        return float(text) == 0
    except ValueError:
        return False


def _positive(text: str | None) -> float:
    try:
        number = float(text or 1)
    except ValueError:
        return 1.0
    return number if 0 < number < math.inf else 1.0


def _check_complete(path: Path, dataset: Any) -> None:
    """GDAL reads the missing end of a raw file as zeros."""
    if _envi_tags(dataset).get("file_compression", "0") != "0":
        return
    needed = dataset.width * dataset.height * dataset.count * np.dtype(dataset.dtypes[0]).itemsize
    if path.stat().st_size < needed:
        raise Refusal(
            path,
            f"The file has {path.stat().st_size:,} bytes, but its header describes {needed:,}.",
            "Copy the image again, together with its .hdr file.",
        )
