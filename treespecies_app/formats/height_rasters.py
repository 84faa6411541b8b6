"""Rasters of canopy height, surface or terrain, read on any grid in metres."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from treespecies_app.cache.keys import Stamp, stamp
from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import touching
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import MapFrame
from treespecies_app.core.grid import Grid, Raster
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.reading import LENGTH_UNITS, ReadingSettings
from treespecies_app.formats.crs import frame_of
from treespecies_app.formats.images.files import image_files, read_header
from treespecies_app.formats.images.gdal_image import opened_raster
from treespecies_app.formats.images.header import ImageHeader
from treespecies_app.formats.images.opening import readable_tiles
from treespecies_app.formats.images.placing import Placing, place, require_transform

_POSSIBLE = -500.0, 9000.0  # m; other values stand for no data, declared or not
_SAMPLED_TILES, _SAMPLE_SIDE = 8, 256


@dataclass(frozen=True)
class HeightRaster:
    title: str
    frame: MapFrame
    headers: tuple[ImageHeader, ...]
    placings: tuple[Placing, ...]
    unit_m: float

    @cached_property
    def cell(self) -> float:
        return float(np.median([placing.cell for placing in self.placings]))

    @cached_property
    def boxes(self) -> Array:
        return np.array([placing.bounds for placing in self.placings])

    def read(self, grid: Grid, smooth: bool = False) -> Raster:
        """The highest of finer pixels, else the pixel under a cell; with `smooth`, interpolated.

        Where tiles overlap, the first with data counts.
        """
        values = np.full(grid.shape, np.nan, np.float32)
        x, y = grid.centres_of(np.arange(grid.rows), np.arange(grid.columns))
        for tile in touching(grid.bounds, self.boxes):
            west, south, east, north = self.boxes[tile]
            rows, columns = (y > south) & (y <= north), (x >= west) & (x < east)
            if rows.any() and columns.any():
                found = self._sample(tile, x[columns][None], y[rows][:, None], grid.cell, smooth)
                known = values[np.ix_(rows, columns)]
                values[np.ix_(rows, columns)] = np.where(np.isnan(known), found, known)
        return Raster(grid, values)

    def sample(self) -> Array:
        """Heights from all over it."""
        parts = []
        for header in self.headers[:: math.ceil(len(self.headers) / _SAMPLED_TILES)]:
            shape = min(header.rows, _SAMPLE_SIDE), min(header.columns, _SAMPLE_SIDE)
            parts.append(self._metres(header, out_shape=shape).ravel())
        values = np.concatenate(parts)
        return values[~np.isnan(values)]

    def _sample(self, tile: int, x: Array, y: Array, cell: float, smooth: bool) -> Array:
        from scipy import ndimage

        header = self.headers[tile]
        placing = self.placings[tile].near(header, self.frame, x.mean(), y.mean())
        # A hair further, so that a centre on the edge of two pixels always takes the same one.
        rows, columns = np.broadcast_arrays(*(at + 1e-6 for at in placing.pixels_of(x, y)))
        reach = math.ceil(cell / placing.cell) + 1
        top, left = (max(math.floor(at.min()) - reach, 0) for at in (rows, columns))
        bottom = min(math.ceil(rows.max()) + reach, header.rows)
        right = min(math.ceil(columns.max()) + reach, header.columns)
        if top >= bottom or left >= right:
            return np.full(rows.shape, np.nan, np.float32)
        pixels = self._metres(header, window=((top, bottom), (left, right)))
        if not smooth and (size := round(cell / placing.cell)) > 1:
            pixels = ndimage.maximum_filter(np.nan_to_num(pixels, nan=-np.inf), size)
            pixels[np.isinf(pixels)] = np.nan
        places = [rows - top - 0.5, columns - left - 0.5]
        found = ndimage.map_coordinates(pixels, places, order=0, mode="nearest")
        if smooth:
            between = ndimage.map_coordinates(pixels, places, order=1, mode="nearest")
            found = np.where(np.isnan(between), found, between)
        outside = (rows < 0) | (rows >= header.rows) | (columns < 0) | (columns >= header.columns)
        return np.where(outside, np.float32(np.nan), found)

    def _metres(self, header: ImageHeader, **part: Any) -> Array:
        with opened_raster(header.path) as file:
            stored = file.read(1, masked=True, **part)
        with np.errstate(over="ignore", invalid="ignore"):
            values = stored.astype(np.float32).filled(np.nan)
            values = (values * header.scales[0] + header.offsets[0]) * self.unit_m
            possible = (values > _POSSIBLE[0]) & (values < _POSSIBLE[1])
        return np.where(possible, values, np.float32(np.nan))


def open_height_raster(
    paths: Sequence[Path], frame: MapFrame | None, reading: ReadingSettings, progress: Progress
) -> HeightRaster:
    """Without a `frame`, it sets its own. Heights are in the unit of its map, unless stated."""

    def read(file: Path) -> ImageHeader:
        header = read_header(file)
        require_transform(header)
        if header.bands - (header.alpha is not None) != 1:
            cause = f"It has {header.bands} bands, and a raster of heights has one."
            raise Refusal(file, cause, "Add a photograph as an image (--image).")
        return replace(header, crs=header.crs or reading.crs)

    files = [file for path in paths for file in image_files(path)]
    headers = tuple(readable_tiles(files, read, progress))
    _, _, x, _, _, y = require_transform(headers[0])
    own, title = frame_of(headers[0].crs, (x, y)), paths[0].name
    frame, unit = frame or own, LENGTH_UNITS[reading.z_unit] if reading.z_unit else own.unit_m
    if not headers[0].crs:
        taken = f"it is taken to be in {frame.name}" if frame.wkt else "its unit is taken as metres"
        progress.warn(f"{title} states no CRS; {taken} (--crs).")
    if unit != 1 and not reading.z_unit:
        progress.warn(f"The heights of {title} are taken to be in feet, as its map is (--z-unit).")
    return HeightRaster(title, frame, headers, tuple(place(h, frame) for h in headers), unit)


def raster_stamps(paths: Sequence[Path]) -> list[Stamp]:
    """Of the tiles of rasters or images; none for those that are out of reach."""
    stamps = []
    for path in paths:
        with suppress(Refusal):
            stamps += [stamp(file) for file in image_files(path)]
    return stamps
