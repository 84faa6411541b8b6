"""Pixels from all over an image."""

import math
from collections.abc import Sequence

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.frame import Bounds
from treespecies_app.core.pixels import PixelGrid
from treespecies_app.formats.images.source import ImageSource

_TILES, _SIDE = 8, 96


def sample_pixels(source: ImageSource, bands: Sequence[int]) -> Array:
    """(pixels, bands), of those with data."""
    samples = []
    for box in source.boxes[:: math.ceil(len(source.boxes) / _TILES)]:
        tile = Bounds(*box)
        cell = max(source.cell, max(tile.width, tile.height) / _SIDE)
        grid = PixelGrid(tile.west, tile.north, cell).over(tile)
        samples.append(source.read(grid, bands, average=False).reshape(-1, len(bands)))
    values = np.concatenate(samples)
    return values[np.isfinite(values[:, 0])]
