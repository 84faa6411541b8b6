"""Grids aligned to multiples of their cell size, and the rasters on them."""

import math
from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.frame import Bounds


@dataclass(frozen=True)
class Grid:
    """Row 0 is the northernmost. `west_index` and `north_index` are the edges, counted in cells."""

    cell: float
    west_index: int
    north_index: int
    rows: int
    columns: int

    @classmethod
    def covering(cls, bounds: Bounds, cell: float) -> "Grid":
        west, south = math.floor(bounds.west / cell), math.floor(bounds.south / cell)
        east, north = math.ceil(bounds.east / cell), math.ceil(bounds.north / cell)
        east, north = max(east, west + 1), max(north, south + 1)
        return cls(cell, west, north, north - south, east - west)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def bounds(self) -> Bounds:
        west, north = self.west_index, self.north_index
        edges = west, north - self.rows, west + self.columns, north
        return Bounds(*(edge * self.cell for edge in edges))

    def cells_of(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Rows and columns, which may lie outside the grid."""
        rows = self.north_index - 1 - np.floor(y / self.cell).astype(np.int64)
        return rows, np.floor(x / self.cell).astype(np.int64) - self.west_index

    def centres_of(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        x = (self.west_index + 0.5 + columns) * self.cell
        return x, (self.north_index - 0.5 - rows) * self.cell


@dataclass(frozen=True)
class Raster:
    """`values` is (rows, columns) float32 with NaN for no data, or (rows, columns, 4) RGBA."""

    grid: Grid
    values: Array

    def at(self, x: Array, y: Array) -> Array:
        """The value of the cell under each place; NaN outside."""
        rows, columns = self.grid.cells_of(x, y)
        inside = (rows >= 0) & (rows < self.grid.rows)
        inside &= (columns >= 0) & (columns < self.grid.columns)
        found = np.full(rows.shape, np.nan, np.float32)
        found[inside] = self.values[rows[inside], columns[inside]]
        return found
