"""Writing a raster, part by part, as one GeoTIFF."""

import math
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import rasterio
import rasterio.shutil
from rasterio._err import CPLE_BaseError
from rasterio.enums import Resampling
from rasterio.errors import RasterioError
from rasterio.transform import Affine
from rasterio.vrt import WarpedVRT
from rasterio.windows import Window

from treespecies_app.cache.atomic import replacing, write_failure
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import MapFrame
from treespecies_app.core.grid import Grid, Raster
from treespecies_app.formats.limits import MAX_RASTER_CELLS

_BLOCK = 512
_CACHE_BYTES = 24 * 2**20  # more is hardly faster, and adds several times its size to the peak
_PLAIN: dict[str, Any] = {
    "driver": "GTiff",
    "tiled": True,
    "blockxsize": _BLOCK,
    "blockysize": _BLOCK,
    "sparse_ok": True,
    "bigtiff": "if_safer",
}
_COMPRESSED = _PLAIN | {"compress": "deflate", "zlevel": 1, "num_threads": "all_cpus"}
# A copy, with its overviews and reprojection, visits the empty space between far-apart plots too.
_LEAST_FILLED_SHARE, _SMALL_CELLS = 0.05, 20_000_000


def write_raster(
    path: Path,
    frame: MapFrame,
    grid: Grid,
    parts: Iterable[Raster],
    palette: Mapping[str, str] | None = None,
    filled: float = math.inf,
) -> None:
    """`parts` lie on `grid` in any order, and cover about `filled` cells; the rest has no data.

    With a `palette` of class names and colours, the values number those classes from 1.
    """
    if grid.rows * grid.columns > MAX_RASTER_CELLS:
        size = f"{grid.bounds.width / 1000:,.0f} by {grid.bounds.height / 1000:,.0f} km"
        cause = f"The data span {size}, too much for one raster of {grid.cell:g} m cells."
        raise Refusal(path, cause, "Make one project for each area.")
    stale = [path.with_name(path.name + ending) for ending in (".aux.xml", ".ovr")]
    with replacing(path, stale) as temporary, rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES):
        try:
            if grid.rows * grid.columns > max(filled / _LEAST_FILLED_SHARE, _SMALL_CELLS):
                _write_parts(temporary, frame, grid, parts, palette, _COMPRESSED)
            else:
                draft = temporary.with_name("draft-" + path.name)
                _write_parts(draft, frame, grid, parts, palette, _PLAIN)
                _finish(draft, temporary, frame.export_wkt)
            if palette:
                _write_legend(temporary.with_name(stale[0].name), palette)
        except (RasterioError, CPLE_BaseError) as error:
            raise write_failure(temporary, error) from error


def _write_parts(
    path: Path,
    frame: MapFrame,
    grid: Grid,
    parts: Iterable[Raster],
    palette: Mapping[str, str] | None,
    layout: Mapping[str, Any],
) -> None:
    cell = grid.cell / frame.unit_m
    transform = Affine(cell, 0, grid.west_index * cell, 0, -cell, grid.north_index * cell)
    size = {"width": grid.columns, "height": grid.rows, "count": 1}
    kind, nodata = (np.min_scalar_type(len(palette)), 0) if palette else (np.float32, np.nan)
    with rasterio.open(
        path, "w", crs=frame.wkt, transform=transform, dtype=kind, nodata=nodata, **size, **layout
    ) as image:
        if palette:
            colours = (tuple(bytes.fromhex(colour[1:7] + "ff")) for colour in palette.values())
            image.write_colormap(1, dict(enumerate([(0, 0, 0, 0), *colours])))
            image.update_tags(1, **{f"CLASS_{n}": name for n, name in enumerate(palette, 1)})
        for part in parts:
            top = grid.north_index - part.grid.north_index
            left = part.grid.west_index - grid.west_index
            rows = slice(max(-top, 0), max(grid.rows - top, 0))
            values = part.values[rows, max(-left, 0) : max(grid.columns - left, 0)]
            if values.size:
                window = Window(max(left, 0), max(top, 0), values.shape[1], values.shape[0])
                values = np.nan_to_num(values) if palette else values
                image.write(values.astype(kind, copy=False), 1, window=window)
    _check_whole(path)


def _write_legend(path: Path, names: Iterable[str]) -> None:
    """GeoTIFF has no place for the names of classes; GDAL keeps them in this file beside it."""
    root = ElementTree.Element("PAMDataset")
    band = ElementTree.SubElement(root, "PAMRasterBand", band="1")
    categories = ElementTree.SubElement(band, "CategoryNames")
    for name in ("", *names):
        ElementTree.SubElement(categories, "Category").text = name
    ElementTree.ElementTree(root).write(path, encoding="utf-8")


def _finish(draft: Path, path: Path, wkt: str | None) -> None:
    """Reprojects, adds overviews and compresses, all in one copy.

    Done to an open file, that would hold the GIL and stall the window for seconds.
    """
    view = draft.with_name(draft.name + ".vrt")
    with (
        rasterio.open(draft) as image,
        WarpedVRT(image, crs=wkt) if wkt else nullcontext(image) as source,
    ):
        rasterio.shutil.copy(source, view, driver="VRT")
    with (
        rasterio.Env(VRT_VIRTUAL_OVERVIEWS=True, ZLEVEL_OVERVIEW=1),
        rasterio.open(view, "r+") as image,
    ):
        factors = [4**level for level in range(1, 9) if max(image.shape) > 4**level * _BLOCK / 2]
        if factors:
            image.build_overviews(factors, Resampling.nearest)
        rasterio.shutil.copy(image, path, copy_src_overviews=True, **_COMPRESSED)
    _check_whole(path)  # while the disk is still as full
    view.unlink()
    draft.unlink()


def _check_whole(path: Path) -> None:
    """GDAL writes its last blocks on closing, and a failure there raises nothing."""
    with path.open("ab") as file:
        size = file.tell()
        file.write(bytes(2**16))
        file.flush()
        file.truncate(size)
    rasterio.open(path).close()
