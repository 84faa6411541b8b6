"""An image as colours for the screen."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.bands import FALSE_COLOUR, TRUE_COLOUR, bands_near
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid, Raster
from treespecies_app.core.pixels import PixelGrid
from treespecies_app.formats.images.sampling import sample_pixels
from treespecies_app.formats.images.source import ImageSource

_GAMMA = 0.8


def default_bands(source: ImageSource) -> tuple[int, ...]:
    """True colour, else false colour, else three bands spread over all."""
    last = len(source.bands) - 1
    spread = (last, last // 2, 0) if last < 8 else (last * 3 // 4, last // 2, last // 4)
    known = source.wavelengths
    return bands_near(known, TRUE_COLOUR) or bands_near(known, FALSE_COLOUR) or spread


def draw(source: ImageSource, bounds: Bounds, max_pixels: int, bands: Sequence[int]) -> Raster:
    """RGBA, clear where there is no image."""
    cell = max(source.cell, math.sqrt(bounds.width * bounds.height / max_pixels))
    # Cells of a `Grid` need not coincide with the image's; finer ones put its edges right.
    while cell > 0.25 and bounds.width * bounds.height / (cell / 2) ** 2 <= max_pixels:
        cell /= 2
    grid = Grid.covering(bounds, cell)
    pixels = PixelGrid(grid.bounds.west, grid.bounds.north, cell, *grid.shape)
    values = _showing_white(source).read(pixels, bands, average=False)
    low, high = _stretch(source, tuple(bands))
    colours = np.empty((*grid.shape, 4), np.uint8)
    colours[..., 3] = np.isfinite(values[..., 0]) * np.uint8(255)
    levels = np.nan_to_num(np.clip((values - low) * (255 / (high - low)), 0, 255), copy=False)
    curve = (255 * np.linspace(0, 1, 256) ** _GAMMA).astype(np.uint8)
    colours[..., :3] = curve[levels.astype(np.uint8)]
    return Raster(grid, colours)


@lru_cache(maxsize=16)
def _showing_white(source: ImageSource) -> ImageSource:
    """Bright rock is as white as a margin. Left out, it would show as dark specks."""
    return replace(source, headers=tuple(replace(h, shows_white=True) for h in source.headers))


@lru_cache(maxsize=16)
def _stretch(source: ImageSource, bands: tuple[int, ...]) -> tuple[Array, Array]:
    """Black and white for each band, from all over the image so that panning keeps the colours."""
    values = sample_pixels(source, bands)
    if not len(values):
        return np.zeros(len(bands), np.float32), np.ones(len(bands), np.float32)
    low, high = np.percentile(values, [0.5, 99.5], axis=0).astype(np.float32)
    # Stretching each band in full would turn a canopy grey. This keeps it green, or red.
    if (low >= 0).all():
        low, high = low / 2, np.sqrt(high * high.max())
    return low, np.where(high > low, high, low + 1)
