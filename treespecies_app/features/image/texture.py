"""Energy and contrast of the grey-level co-occurrence matrix (Kulikova et al. 2007, 3.2)."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from treespecies_app.core.arrays import Array
from treespecies_app.core.pixels import CrownPixels
from treespecies_app.core.settings.imagery import ImagerySettings, parse_directions, parse_distances
from treespecies_app.core.table import FeatureTable

LEVELS = 32


class Patches(NamedTuple):
    places: Array  # per pixel: row times the crown's width, plus column
    widths: Array  # per crown
    size: int  # holds any crown with its margin


def patches_of(pixels: CrownPixels, margin: int) -> Patches:
    """Every pixel has `margin` places on all sides of it."""
    seen = pixels.counts > 0
    starts, counts = pixels.offsets[:-1][seen], pixels.counts[seen]

    def steps(axis: Array) -> Array:
        from_edge = axis - np.repeat(np.minimum.reduceat(axis, starts), counts)
        return np.asarray(np.rint(from_edge / pixels.cell).astype(np.int64) + margin)

    rows, columns = steps(-pixels.extras["y"]), steps(pixels.extras["x"])
    widths = np.ones(len(seen), np.int64)
    widths[seen] = np.maximum.reduceat(columns, starts) + margin + 1
    places = rows * np.repeat(widths, pixels.counts) + columns
    return Patches(
        places, widths, int(places.max(initial=0) + (margin + 1) * widths.max(initial=1))
    )


def compute(pixels: CrownPixels, settings: ImagerySettings) -> FeatureTable:
    """Directions run anticlockwise from east, so 135 degrees pairs north-west with south-east."""
    grey = grey_levels(pixels)
    distances = parse_distances(settings.texture_distances)
    places, widths, size = patches_of(pixels, max(distances))
    patch = np.full(size, -1, np.int8)
    names, values = [], []
    for distance in distances:
        for direction in parse_directions(settings.texture_directions):
            angle = math.radians(direction)
            steps = round(-math.sin(angle) * distance) * widths + round(math.cos(angle) * distance)
            names += [f"{name}_d{distance}_{direction}" for name in ("energy", "contrast")]
            values.append(_co_occurrence(grey, places, steps, pixels.offsets, patch))
    return FeatureTable.of("texture", names, np.hstack(values))


def grey_levels(pixels: CrownPixels) -> Array:
    """Brightness from nil to twice the crown's mean, so that exposure and units do not matter."""
    relative = pixels.brightness / pixels.mean(pixels.brightness)[pixels.crown]
    return np.clip(relative * (LEVELS / 2), 0, LEVELS - 1).astype(np.int8)


@njit(nogil=True, cache=True)
def _co_occurrence(grey: Array, places: Array, steps: Array, offsets: Array, patch: Array) -> Array:
    """Of the symmetric, normalised matrix of pairs that lie wholly in the crown."""
    found, matrix = np.empty((len(steps), 2)), np.zeros((LEVELS, LEVELS))
    for crown in range(len(steps)):
        own = range(offsets[crown], offsets[crown + 1])
        for pixel in own:
            patch[places[pixel]] = grey[pixel]
        total = energy = contrast = 0.0
        for pixel in own:
            other = patch[places[pixel] + steps[crown]]
            if other >= 0:
                matrix[grey[pixel], other] += 1
                matrix[other, grey[pixel]] += 1
                total += 2
        for pixel in own:
            patch[places[pixel]] = -1
        for i in range(LEVELS):
            for j in range(LEVELS):
                energy += matrix[i, j] ** 2
                contrast += (i - j) ** 2 * matrix[i, j]
                matrix[i, j] = 0
        found[crown, 0] = energy / total**2 if total else np.nan
        found[crown, 1] = contrast / total if total else np.nan
    return found
