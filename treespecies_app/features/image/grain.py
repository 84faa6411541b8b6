"""The grain of the foliage in a fine image: how coarse it is, and whether it runs from the top.

Brightness is smoothed in steps of doubling width. What each step removes is the detail of one
scale. Conifers' branches radiate, and broad leaves gather in clumps of a typical size.
"""

import math

import numpy as np
from numba import njit

from treespecies_app.core.arrays import Array
from treespecies_app.core.pixels import CrownPixels
from treespecies_app.core.settings.imagery import ImagerySettings
from treespecies_app.core.table import FeatureTable
from treespecies_app.features.image.texture import patches_of

_SCALES = 4
_COARSEST = 0.3  # m; larger pixels show no branches
_FLOOR = 0.1  # of the crown's mean brightness; keeps the noise of shadows quiet
_TOP_RADIUS = 1.5  # m

_NAMES = tuple(
    f"{name}_{2**scale}" for name in ("grain", "grain_skew", "radial") for scale in range(_SCALES)
)


def compute(pixels: CrownPixels, settings: ImagerySettings) -> FeatureTable:
    if pixels.cell > _COARSEST:
        return FeatureTable.of("grain", (), np.empty((len(pixels.counts), 0)))
    places, widths, size = patches_of(pixels, 2**_SCALES)
    middle = pixels.central * pixels.brightness
    top = 1 / (1 + (pixels.extras["to_top"] / _TOP_RADIUS) ** 4)
    light = np.log(pixels.brightness / pixels.mean(pixels.brightness)[pixels.crown] + _FLOOR)
    # The second layer is the distance from the top, whose slope points outwards.
    layers = np.column_stack([light, pixels.extras["to_top"], middle, top])
    sums, patch = np.zeros((len(widths), _SCALES, 6)), np.full((size, 3), np.nan)
    _add_up(layers, places, widths, pixels.offsets, patch, sums)
    weight, amount, second, third, outward, slope = np.moveaxis(sums, 2, 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        # All but the finest are taken relative to the scale before, which sharpness affects alike.
        grain = np.diff(np.log(amount / weight), prepend=0, axis=1)
        values = np.hstack([grain, third / weight / (second / weight) ** 1.5, outward / slope])
    return FeatureTable.of("grain", _NAMES, np.where(np.isfinite(values), values, np.nan))


@njit(nogil=True, cache=True)
def _add_up(
    layers: Array, places: Array, widths: Array, offsets: Array, patch: Array, sums: Array
) -> None:
    """Per crown and scale: weighted moments of the detail, and how much slope points outwards.

    `patch` holds a crown's light, its distances, and its light smoothed along the rows.
    """
    for crown in range(len(widths)):
        own = range(offsets[crown], offsets[crown + 1])
        for scale in range(_SCALES):
            right, down = 1 << scale, widths[crown] << scale
            for pixel in own:
                patch[places[pixel], 0], patch[places[pixel], 1] = (
                    layers[pixel, 0],
                    layers[pixel, 1],
                )
            for pixel in own:
                patch[places[pixel], 2] = _smoothed(patch, places[pixel], right, 0)
            for pixel in own:
                at, weight = places[pixel], layers[pixel, 2]
                layers[pixel, 0] = _smoothed(patch, at, down, 2)
                detail = patch[at, 0] - layers[pixel, 0]
                sums[crown, scale, 0] += weight
                sums[crown, scale, 1] += weight * abs(detail)
                sums[crown, scale, 2] += weight * detail * detail
                sums[crown, scale, 3] += weight * detail * detail * detail
                x, y = _slope(patch, at, right, 0), _slope(patch, at, down, 0)
                out_x, out_y = _slope(patch, at, right, 1), _slope(patch, at, down, 1)
                slope, out = math.sqrt(x * x + y * y), out_x * out_x + out_y * out_y
                if slope * out > 0:
                    along = (x * out_x + y * out_y) ** 2 / out
                    sums[crown, scale, 4] += layers[pixel, 3] * along / slope
                    sums[crown, scale, 5] += layers[pixel, 3] * slope
        for pixel in own:
            for layer in range(3):
                patch[places[pixel], layer] = np.nan


@njit(inline="always")
def _smoothed(patch: Array, at: int, step: int, layer: int) -> float:
    """Weights 1, 2, 1; the pixel stands in for a neighbour outside the crown."""
    before, own, after = patch[at - step, layer], patch[at, layer], patch[at + step, layer]
    before, after = own if math.isnan(before) else before, own if math.isnan(after) else after
    return (before + 2 * own + after) / 4


@njit(inline="always")
def _slope(patch: Array, at: int, step: int, layer: int) -> float:
    return patch[at + step, layer] - patch[at - step, layer]
