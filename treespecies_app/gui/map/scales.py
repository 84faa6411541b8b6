"""Colour scales: each turns values into RGBA bytes, and is also its own legend."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np
from PySide6.QtGui import QColor

from treespecies_app.core.arrays import Array

# All three rise or fall steadily in lightness, so they read the same to colour-blind users.
SPECTRUM = ("#3b2a78", "#33599b", "#1f8a9c", "#35b47f", "#9ad54d", "#fbe94f")
HEAT = ("#fdf3c4", "#fbc15e", "#f07c35", "#c9303c", "#7a1050")
CANOPY = ("#2b3236", "#485852", "#728472", "#a9b49c", "#eceedd")
GREYS = ("#16191c", "#55595a", "#c4c6c0")


def rgba(colours: Iterable[str]) -> Array:
    """One row of bytes per colour; an empty name is transparent."""
    rows = [QColor(colour).getRgb() if colour else (0, 0, 0, 0) for colour in colours]
    return np.array(rows, np.uint8).reshape(-1, 4)


def look_up(table: Array, index: Array) -> Array:
    """`table[index]` for a table of colours, several times faster as whole words."""
    words = np.ascontiguousarray(table).view(np.uint32).ravel()
    return words.take(index).view(np.uint8).reshape(*index.shape, 4)


@dataclass(frozen=True)
class Categories:
    title: str
    colours: dict[str, str]

    def colour(self, index: Array) -> Array:
        """Each index is a position in `colours`, or -1 for transparent."""
        return look_up(rgba([*self.colours.values(), ""]), index)


@dataclass(frozen=True)
class Ramp:
    title: str
    low: float
    high: float
    stops: tuple[str, ...] = SPECTRUM

    @classmethod
    def spanning(cls, title: str, values: Array, stops: tuple[str, ...] = SPECTRUM) -> "Ramp":
        """Over the bulk of the values, so that a few outliers do not flatten the rest."""
        sample = np.asarray(values[:: len(values) // 20_000 + 1], float)
        sample = sample[np.isfinite(sample)]
        low, high = np.percentile(sample, (1, 99)) if len(sample) else (0, 1)
        return cls(title, float(low), float(high), stops)

    def colour(self, values: Array) -> Array:
        """NaN is transparent."""
        scaled = (np.asarray(values, np.float32) - self.low) * (254 / (self.high - self.low or 1))
        index = np.where(np.isnan(scaled), 255, np.clip(scaled + 0.5, 0, 254))
        return look_up(_gradient(self.stops), index.astype(np.uint8))


@cache
def _gradient(stops: tuple[str, ...]) -> Array:
    """255 colours, then a transparent one."""
    levels, table = np.linspace(0, len(stops) - 1, 255), np.zeros((256, 4), np.uint8)
    table[:255] = np.transpose([np.interp(levels, range(len(stops)), c) for c in rgba(stops).T])
    return table


Scale = Categories | Ramp
