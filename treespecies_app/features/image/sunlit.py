"""Colour with the lighting taken out: sunlit pixels, divided by their brightness."""

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.pixels import CrownPixels
from treespecies_app.core.settings.imagery import ImagerySettings
from treespecies_app.core.table import FeatureTable
from treespecies_app.features.image.bands import channels

_TOP_RADIUS = 1.5  # m; the top holds the least of the neighbours' foliage
_BROAD_CHANNELS = 4
_FLOOR = 0.05  # of the brightness; keeps the logarithm of a dark band quiet


def compute(pixels: CrownPixels, settings: ImagerySettings) -> FeatureTable:
    pixels, names = channels(pixels)
    near_top = pixels.brightness / (1 + (pixels.extras["to_top"] / _TOP_RADIUS) ** 4)
    with np.errstate(invalid="ignore", divide="ignore"):
        columns = _brightness(pixels, near_top)
        if len(names) > 1:
            columns |= _named("lit", names, pixels.mean(_colour(pixels), pixels.sunlit))
            columns |= _colour_variation(pixels, near_top)
    values = np.column_stack(list(columns.values()))
    return FeatureTable.of("sunlit", list(columns), np.where(np.isfinite(values), values, np.nan))


def _brightness(pixels: CrownPixels, near_top: Array) -> dict[str, Array]:
    brightness = pixels.brightness
    mean, top = pixels.mean(brightness), pixels.mean(brightness, near_top)
    return {
        "lit_share": pixels.mean(pixels.sunlit),
        "lit_brightness": pixels.mean(brightness, pixels.sunlit),
        "top_brightness": top,
        "top_contrast": top / mean,
        "brightness_cv": pixels.deviation(brightness) / mean,
    }


def _colour_variation(pixels: CrownPixels, near_top: Array) -> dict[str, Array]:
    """In a few broad channels: the colour of middle and top, its spread, and its turn in shade."""
    broad, names = channels(pixels, _BROAD_CHANNELS)
    colour, central = _colour(broad), pixels.central
    lit_middle = central * pixels.brightness
    light = np.log(pixels.brightness / pixels.mean(pixels.brightness)[pixels.crown] + _FLOOR)
    light -= pixels.mean(light, central)[pixels.crown]
    turn = pixels.mean(colour * light[:, None], central) / pixels.mean(light**2, central)[:, None]
    return (
        _named("middle", names, pixels.mean(colour, lit_middle))
        | _named("top", names, pixels.mean(colour, near_top * lit_middle))
        | _named("spread", names, pixels.deviation(colour, lit_middle))
        | _named("shade", names, turn)
    )


def _colour(pixels: CrownPixels) -> Array:
    return np.log(np.clip(pixels.values / pixels.brightness[:, None], 0, 1e3) + np.float32(_FLOOR))


def _named(prefix: str, names: list[str], values: Array) -> dict[str, Array]:
    return {f"{prefix}_{name}": column for name, column in zip(names, values.T, strict=True)}
