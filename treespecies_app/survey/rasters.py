"""Each tile's canopy height and terrain: a compressed file, and overviews for wide views."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np
import rasterio

from treespecies_app.cache.arrayfile import ArrayFile
from treespecies_app.cache.atomic import replacing
from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import touching
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid, Raster

NAMES = ("chm", "dtm")
_OVERVIEWS = (4, 16)  # cells to a side


def overlap(a: Grid, b: Grid) -> Grid | None:
    west, north = max(a.west_index, b.west_index), min(a.north_index, b.north_index)
    east = min(a.west_index + a.columns, b.west_index + b.columns)
    south = max(a.north_index - a.rows, b.north_index - b.rows)
    if west >= east or south >= north:
        return None
    return Grid(a.cell, west, north, north - south, east - west)


def _window(grid: Grid, part: Grid) -> tuple[slice, slice]:
    row, column = grid.north_index - part.north_index, part.west_index - grid.west_index
    return slice(row, row + part.rows), slice(column, column + part.columns)


def mosaic(grid: Grid, parts: Iterable[Raster]) -> Raster:
    values = np.full(grid.shape, np.nan, np.float32)
    for part in parts:
        if shared := overlap(grid, part.grid):
            source = part.values[_window(part.grid, shared)]
            np.copyto(values[_window(grid, shared)], source, where=~np.isnan(source))
    return Raster(grid, values)


def filled_part(raster: Raster) -> Grid | None:
    """The smallest grid that holds all cells with data."""
    known, grid = ~np.isnan(raster.values), raster.grid
    rows, columns = (np.flatnonzero(known.any(axis)).tolist() for axis in (1, 0))
    if not rows:
        return None
    shape = rows[-1] - rows[0] + 1, columns[-1] - columns[0] + 1
    return Grid(grid.cell, grid.west_index + columns[0], grid.north_index - rows[0], *shape)


def _coarse_grid(grid: Grid, factor: int) -> Grid:
    west, south = grid.west_index // factor, (grid.north_index - grid.rows) // factor
    east, north = -(-(grid.west_index + grid.columns) // factor), -(-grid.north_index // factor)
    return Grid(grid.cell * factor, west, north, north - south, east - west)


def _fine_grid(coarse: Grid, factor: int) -> Grid:
    return Grid(coarse.cell / factor, *(count * factor for count in astuple(coarse)[1:]))


def coarsened(raster: Raster, factor: int) -> Raster:
    """The mean of each square of `factor` cells to a side."""
    if factor == 1:
        return raster
    coarse = _coarse_grid(raster.grid, factor)
    whole = mosaic(_fine_grid(coarse, factor), [raster]).values

    def sums(values: Array) -> Array:
        by_row = values.reshape(coarse.rows, factor, -1).sum(axis=1, dtype=np.float32)
        return np.add.reduceat(by_row, np.arange(coarse.columns) * factor, axis=1)

    known = ~np.isnan(whole)
    with np.errstate(invalid="ignore"):
        return Raster(coarse, sums(np.where(known, whole, 0)) / sums(known))


def write_rasters(path: Path, rasters: Mapping[str, Raster]) -> dict[str, Array]:
    """Store the full rasters at `path`. Returns the overviews, to keep with the tile's arrays."""
    grid = rasters[NAMES[0]].grid
    west, _, _, north = grid.bounds
    profile = {
        "driver": "GTiff", "count": len(NAMES), "dtype": "float32", "interleave": "band",
        "height": grid.rows, "width": grid.columns, "tiled": True,
        "transform": rasterio.Affine(grid.cell, 0, west, 0, -grid.cell, north),
        "compress": "zstd", "zstd_level": 1, "predictor": 2,
    }  # fmt: skip
    # Through memory, because GDAL only logs a full disk when it closes a file.
    with rasterio.MemoryFile() as memory:
        with memory.open(**profile) as file:
            file.write(np.stack([rasters[name].values for name in NAMES]))
        with replacing(path) as temporary:
            temporary.write_bytes(memory.read())
    overviews = {}
    for name in NAMES:
        raster, level = rasters[name], 1
        for factor in _OVERVIEWS:
            raster, level = coarsened(raster, factor // level), factor
            overviews[f"{name}.{factor}"] = raster.values
    return overviews


@dataclass(frozen=True)
class TileRasters:
    """`path` is the tile's file of arrays; the full rasters lie beside it."""

    path: Path
    grid: Grid

    def read(self, name: str, wanted: Grid | None = None) -> Raster:
        """At full resolution: the part inside `wanted`, which must overlap the tile."""
        part = (wanted and overlap(self.grid, wanted)) or self.grid
        window = tuple((axis.start, axis.stop) for axis in _window(self.grid, part))
        with rasterio.open(self.path.with_suffix(".tif"), driver="GTiff") as file:
            return Raster(part, file.read(NAMES.index(name) + 1, window=window))

    def overview(self, name: str, level: int) -> Raster:
        return Raster(_coarse_grid(self.grid, level), ArrayFile(self.path)[f"{name}.{level}"])


class Pyramid:
    """The rasters of a whole survey, at any resolution."""

    def __init__(self, tiles: list[TileRasters], cell: float) -> None:
        self.tiles, self.cell = tiles, cell
        self._boxes = np.array([tile.grid.bounds for tile in tiles]).reshape(-1, 4)

    def near(self, bounds: Bounds) -> list[TileRasters]:
        return [self.tiles[row] for row in touching(bounds, self._boxes)]

    def read(self, name: str, bounds: Bounds, max_cells: float = math.inf) -> Raster:
        fine, factor = Grid.covering(bounds, self.cell), 1
        while math.prod(_coarse_grid(fine, factor).shape) > max(max_cells, 4):
            factor *= 2
        grid = _coarse_grid(fine, factor)
        return mosaic(grid, self._parts(name, grid, factor))

    def _parts(self, name: str, grid: Grid, factor: int) -> Iterator[Raster]:
        wanted = _fine_grid(grid, factor)
        level = max(level for level in (1, *_OVERVIEWS) if level <= factor)
        for tile in self.near(wanted.bounds):
            if overlap(tile.grid, wanted):
                part = tile.read(name, wanted) if level == 1 else tile.overview(name, level)
                yield coarsened(part, factor // level)
