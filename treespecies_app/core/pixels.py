"""The image pixels of crowns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from treespecies_app.core.arrays import Array, offsets_of, take_groups
from treespecies_app.core.frame import Bounds
from treespecies_app.core.progress import Progress

PAPER_RADIUS = 5.0  # m: the widest neighbourhood of Tusa et al. (2020), and the widest allowed


def three_radii(widest: float) -> Array:
    """In the paper's proportions of 5, 3 and 1."""
    return np.array([5, 3, 1]) * widest / 5


@dataclass(frozen=True)
class PixelGrid:
    """Square pixels in working coordinates. Unlike a `Grid`, it lies where the image's do."""

    west: float
    north: float
    cell: float
    rows: int = 0
    columns: int = 0

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def bounds(self) -> Bounds:
        south, east = self.north - self.rows * self.cell, self.west + self.columns * self.cell
        return Bounds(self.west, south, east, self.north)

    def over(self, bounds: Bounds) -> "PixelGrid":
        """The pixels of the same lattice that cover `bounds`."""
        west = self.west + math.floor((bounds.west - self.west) / self.cell) * self.cell
        north = self.north - math.floor((self.north - bounds.north) / self.cell) * self.cell
        rows = math.floor((north - bounds.south) / self.cell) + 1
        columns = math.floor((bounds.east - west) / self.cell) + 1
        return PixelGrid(west, north, self.cell, rows, columns)

    def centres_of(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        return self.west + (columns + 0.5) * self.cell, self.north - (rows + 0.5) * self.cell

    def centres(self) -> tuple[Array, Array]:
        rows, columns = np.indices(self.shape)
        return self.centres_of(rows, columns)


@dataclass(frozen=True)
class CrownPixels:
    """One image source. Crown i has the rows `offsets[i]:offsets[i + 1]`, which may be none.

    `extras` holds, per pixel, `x` and `y` of its centre and `to_top`, its distance from the apex.
    """

    values: Array  # (pixels, bands) float32
    offsets: Array
    wavelengths: Array | None = None  # nm; NaN for a band that has none
    extras: dict[str, Array] = field(default_factory=dict)
    cell: float = 1.0
    fused: "FusedPixels | None" = None
    others: "Callable[[Progress], CrownPixels] | None" = None  # reads a sample of other crowns

    @property
    def counts(self) -> Array:
        return np.diff(self.offsets)

    @cached_property
    def crown(self) -> Array:
        """The crown of each pixel."""
        return np.repeat(np.arange(len(self.offsets) - 1), self.counts)

    @cached_property
    def brightness(self) -> Array:
        """The mean of each pixel's bands; above zero, so that it can divide."""
        bands = self.values.shape[1]
        return np.maximum(self.values @ np.full(bands, 1 / bands, np.float32), np.float32(1e-12))

    @cached_property
    def sunlit(self) -> Array:
        """Pixels at least as bright as their crown's mean; every crown with pixels has some."""
        return np.asarray(self.brightness >= self.mean(self.brightness)[self.crown] * (1 - 1e-6))

    @cached_property
    def central(self) -> Array:
        """Weights that fall from 1 in the middle of a crown to about 0.1 at its rim.

        The rim is mixed with the neighbours, and most open to errors of outline and position.
        """
        away = np.zeros(len(self.values))
        for axis in (self.extras["x"], self.extras["y"]):
            squares = (axis - np.repeat(self.mean(axis), self.counts)) ** 2
            away += squares / np.repeat(self.mean(squares) + self.cell**2 / 12, self.counts)
        return np.exp(-2 / 3 * away)

    def take(self, crowns: Array) -> "CrownPixels":
        taken = self._of_rows(*take_groups(self.offsets, crowns))
        return replace(taken, fused=self.fused.take(crowns) if self.fused else None)

    def where(self, keep: Array) -> "CrownPixels":
        """The same crowns with only the pixels marked in `keep`."""
        return self._of_rows(np.flatnonzero(keep), offsets_of(keep)[self.offsets])

    def mean(self, values: Array | None = None, weights: Array | None = None) -> Array:
        """Each crown's mean of `values` (one row per pixel; the bands by default), else NaN."""
        from scipy import sparse

        values = self.values if values is None else values
        count, crowns = len(values), len(self.offsets) - 1
        weights = np.ones(count) if weights is None else weights.astype(np.float64)
        summing = sparse.csr_array((weights, np.arange(count), self.offsets), (crowns, count))
        with np.errstate(invalid="ignore"):
            return np.asarray(((summing @ values).T / summing.sum(axis=1)).T)

    def deviation(self, values: Array, weights: Array | None = None) -> Array:
        """Each crown's standard deviation of `values`."""
        centred = values - np.nan_to_num(self.mean(values, weights))[self.crown]
        return np.sqrt(self.mean(centred**2, weights))

    @classmethod
    def concatenate(cls, parts: list["CrownPixels"]) -> "CrownPixels":
        first = parts[0]
        return replace(
            first,
            values=np.concatenate([part.values for part in parts]),
            offsets=offsets_of(np.concatenate([part.counts for part in parts])),
            extras={name: np.concatenate([p.extras[name] for p in parts]) for name in first.extras},
        )

    def _of_rows(self, index: Array, offsets: Array) -> "CrownPixels":
        extras = {name: values[index] for name, values in self.extras.items()}
        return replace(self, values=self.values[index], offsets=offsets, extras=extras)


@dataclass(frozen=True)
class FusedPixels:
    """The pixels as Tusa et al. (2020) prepare them. That is slow, so it waits until asked for.

    Their values are filtered spatially. Further extras: `blue` and `ndvi` before filtering,
    `height` of the canopy, `lidar` (pixels, features) and `owned`, false where a taller crown
    covers the pixel too. Each is absent where the data do not give it.
    """

    read: Callable[[Progress, float], CrownPixels]
    crowns: Array

    def take(self, crowns: Array) -> "FusedPixels":
        return FusedPixels(self.read, self.crowns[crowns])

    def load(self, progress: Progress, radius: float = PAPER_RADIUS) -> CrownPixels:
        """`radius` is that of the widest neighbourhood."""
        return self.read(progress, radius).take(self.crowns)
