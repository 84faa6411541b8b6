"""How far an image lies off the canopy height model."""

import math

import numpy as np
from scipy import ndimage

from treespecies_app.core.arrays import Array
from treespecies_app.core.frame import Bounds
from treespecies_app.core.pixels import PixelGrid

_CELL = 0.5
_SEARCH = 12  # cells in each direction
_WINDOW = 30.0
_MOST_WINDOWS = 32
_DETAIL = 3.0 / _CELL  # broader changes, such as haze or taller stands, say nothing about position
_LEAST_CORRELATION = 0.2
_AGREEMENT = 1.0  # m between the estimates of two halves of the windows


def shift_windows(x: Array, y: Array) -> list[tuple[Bounds, PixelGrid]]:
    """Squares among these tree tops, each with the grid on which to compare it."""
    corners, crowns = np.unique(np.column_stack([x, y]) // _WINDOW, axis=0, return_counts=True)
    corners = corners[crowns >= np.median(crowns) / 2] * _WINDOW
    corners = corners[:: math.ceil(len(corners) / _MOST_WINDOWS)]
    windows = [Bounds(west, south, west + _WINDOW, south + _WINDOW) for west, south in corners]
    return [(box, PixelGrid(0, 0, _CELL).over(box.grown(_SEARCH * _CELL))) for box in windows]


def best_shift(sums: list[Array]) -> tuple[float, float, float, bool]:
    """East, north, the correlation there and whether it is sure, from each window's `products`.

    It is where height and slope best explain brightness. Height alone would pull the image away
    from the sun, since crowns are brightest on that side.
    """
    east, north, correlation, inside = _peak(np.sum(sums, axis=0))
    halves = [_peak(np.sum(sums[half::2] or sums, axis=0))[:2] for half in (0, 1)]
    sure = inside and correlation >= _LEAST_CORRELATION and math.dist(*halves) <= _AGREEMENT
    return round(east, 1) + 0.0, round(north, 1) + 0.0, round(correlation, 2), sure


def products(image: Array, chm: Array, in_window: Array) -> Array:
    """For every shift, the sums of products of image, height and the two slopes: (4, 4, n, n)."""
    has_image, has_chm = np.isfinite(image) & in_window, np.isfinite(chm)
    # The square root tames glints, and the scaling gives each window the same say.
    image = _detail(np.sqrt(np.maximum(image, 0))) * has_image
    image /= np.sqrt((image**2).sum() / max(1, has_image.sum())) or 1
    south, east = np.gradient(_blurred(chm, 1.0), _CELL)
    steepness = np.sqrt(1 + south**2 + east**2)
    relief = [np.tanh(_detail(chm) / 3), *(_detail(s / steepness) for s in (south, east))]
    relief = [layer * has_chm for layer in relief]
    sums = np.empty((4, 4, 2 * _SEARCH + 1, 2 * _SEARCH + 1))
    sums[0, 0] = _correlate(has_chm, image**2)
    for i, layer in enumerate(relief, 1):
        sums[0, i] = sums[i, 0] = _correlate(layer, image)
        for j in range(i, 4):
            sums[i, j] = sums[j, i] = _correlate(layer * relief[j - 1], has_image)
    return sums


def _correlate(fixed: Array, moved: Array) -> Array:
    from scipy import fft

    wrapped = fft.irfft2(fft.rfft2(fixed) * fft.rfft2(moved).conj(), fixed.shape)
    return np.roll(wrapped, _SEARCH, (0, 1))[: 2 * _SEARCH + 1, : 2 * _SEARCH + 1]


def _blurred(values: Array, cells: float) -> Array:
    known = np.isfinite(values)
    weight = ndimage.gaussian_filter(known.astype(float), cells)
    total = ndimage.gaussian_filter(np.where(known, values, 0.0).astype(float), cells)
    return np.asarray(np.where(known, total / np.maximum(weight, 1e-9), np.nan))


def _detail(values: Array) -> Array:
    return np.nan_to_num(values - _blurred(values, _DETAIL))


def _peak(sums: Array) -> tuple[float, float, float, bool]:
    """East, north, the multiple correlation there, and whether it lies inside the search."""
    sums = np.moveaxis(sums, (0, 1), (2, 3))
    slopes = np.linalg.solve(sums[..., 1:, 1:] + 1e-3 * np.eye(3), sums[..., 1:, :1])[..., 0]
    explained = (slopes * sums[..., 0, 1:]).sum(axis=-1) / np.maximum(sums[..., 0, 0], 1)
    # Gaps are dark: a fit that makes them bright has matched something else.
    explained = np.where(slopes[..., 0] > 0, explained, 0)
    row, column = np.unravel_index(explained.argmax(), explained.shape)
    correlation = math.sqrt(max(0.0, explained[row, column]))
    if not (0 < row < 2 * _SEARCH and 0 < column < 2 * _SEARCH):
        return float(column - _SEARCH) * _CELL, float(_SEARCH - row) * _CELL, correlation, False
    down = row + _vertex(explained[row - 1 : row + 2, column])
    right = column + _vertex(explained[row, column - 1 : column + 2])
    return float(right - _SEARCH) * _CELL, float(_SEARCH - down) * _CELL, correlation, True


def _vertex(three: Array) -> float:
    bend = three[0] - 2 * three[1] + three[2]
    return float((three[0] - three[2]) / (2 * bend)) if bend else 0.0
