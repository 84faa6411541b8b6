"""Pixels prepared for `fusion`: filtered bands, what the masks need, and LiDAR features."""

from dataclasses import replace

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.bands import NAMED_BANDS, band_near, bands_near
from treespecies_app.core.pixels import PAPER_RADIUS, CrownPixels
from treespecies_app.core.progress import Progress
from treespecies_app.features.image import cylinders, filtering
from treespecies_app.features.image.filling import pixels_inside
from treespecies_app.formats.images.source import ImageSource
from treespecies_app.imagery.cutting import FINEST_SPECTRUM, Cut, cut_crowns, flat_index
from treespecies_app.survey.crown_map import CrownMap

MARGIN = PAPER_RADIUS
_BLUE_RANGE = (450.0, 550.0)
_POINT_BUDGET = 20_000_000


def fuse_crowns(
    source: ImageSource, survey: CrownMap, rows: Array, progress: Progress, radius: float
) -> CrownPixels:
    cut = cut_crowns(survey, rows, source.lattice(FINEST_SPECTRUM), MARGIN)
    pixels = fuse(source, survey, cut, progress, radius)
    owner = _owners(survey, cut)[flat_index(cut.grid, pixels.extras["x"], pixels.extras["y"])]
    owned = (owner == rows[pixels.crown]) | (owner < 0)
    return replace(pixels, extras=pixels.extras | {"owned": owned})


def fuse(
    source: ImageSource, survey: CrownMap, cut: Cut, progress: Progress, radius: float
) -> CrownPixels:
    """The grid of `cut` should reach `MARGIN` beyond its pixels."""
    image = source.read(cut.grid)
    pixels = cut.pixels(image, source.wavelengths)
    x, y = pixels.extras["x"], pixels.extras["y"]
    index = flat_index(cut.grid, x, y)
    extras = pixels.extras | _mask_values(pixels)
    if survey.has_points:
        area = cut.grid.bounds.grown(cylinders.MARGIN - MARGIN)
        extras["height"] = survey.raster("chm", area, _POINT_BUDGET).at(x, y)
        # Reading points has steps of its own, which would drown the count of blocks.
        cloud = survey.points(area, _POINT_BUDGET, progress.quiet())
        extras["lidar"] = cylinders.pixel_features(cloud, cut.grid, index, progress, radius)
    filtered = filtering.filter_pixels(image, cut.grid.cell, index, radius)
    return replace(pixels, values=filtered, extras=extras)


def _mask_values(pixels: CrownPixels) -> dict[str, Array]:
    """An image with no band in the blue range shows its shadows in green, or in all bands."""
    known = np.empty(0) if pixels.wavelengths is None else pixels.wavelengths
    blue = np.flatnonzero((known >= _BLUE_RANGE[0]) & (known <= _BLUE_RANGE[1])).tolist()
    green = band_near(known, NAMED_BANDS["green"])
    blue = blue or ([] if green is None else [green])
    found = {"blue": pixels.values[:, blue].mean(axis=1) if blue else pixels.brightness}
    if pair := bands_near(known, (NAMED_BANDS["nir"], NAMED_BANDS["red"])):
        nir, red = pixels.values[:, pair].T
        found["ndvi"] = (nir - red) / np.maximum(nir + red, np.float32(1e-12))
    return found


def _owners(survey: CrownMap, cut: Cut) -> Array:
    """For each pixel the row of the tallest crown over it, then the largest; else -1."""
    crowns = survey.crowns
    near = crowns.outlines.near(cut.grid.bounds)
    near = near[np.lexsort((crowns.area[near], np.nan_to_num(crowns.height[near])))]
    index, offsets = pixels_inside(survey.grown_outlines(near).shapes(), cut.grid)
    rank = np.full(cut.grid.rows * cut.grid.columns, -1)
    np.maximum.at(rank, index, np.repeat(np.arange(len(near)), np.diff(offsets)))
    return np.append(near, -1)[rank]
