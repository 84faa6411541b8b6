"""Tables that place trees in metres from a corner of their plot."""

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats.inventory.columns import (
    Axes,
    all_position_columns,
    column_for,
    extent_columns,
)
from treespecies_app.formats.placing import could_be_degrees
from treespecies_app.formats.tables import Table

_LONGEST_PLOT = 3000  # m
_TREES_PER_CORNER = 3


def are_local(x: Array, y: Array) -> bool:
    sizes = np.abs(np.r_[x, y])
    sizes = sizes[np.isfinite(sizes)]
    return bool(len(sizes)) and sizes.max() < _LONGEST_PLOT and not could_be_degrees(x, y)


def corner_columns(table: Table, reading: ReadingSettings) -> tuple[Axes, Axes] | None:
    """The columns of the corner and of the places from it, if the table has both."""
    extents = extent_columns(table, reading) or ()
    pairs = [pair for pair in all_position_columns(table) if pair.x not in extents]
    if reading.x_column and reading.y_column:
        named = Axes(table.find(reading.x_column) or "", table.find(reading.y_column) or "")
        pairs = [named, *pairs] if named.x and named.y else []
    if table.places or len(pairs) < 2 or not reading.tidy_tables:
        return None
    plot = column_for(table, "plot", reading)
    most = max(len(table) / _TREES_PER_CORNER, len(set(table.text(plot))) if plot else 1)
    corners, local = [], []
    for pair in (p for p in pairs if table.is_numeric(p.x) and table.is_numeric(p.y)):
        x, y = table.numbers(pair.x), table.numbers(pair.y)
        spots = len(np.unique((x + 1j * y)[np.isfinite(x + y)]))
        if are_local(x, y) and not pair.in_degrees:
            local += [pair] * (spots > most)
        elif spots > most:
            return None  # the trees have map coordinates of their own
        else:
            corners.append(pair)
    return (corners[0], local[0]) if corners and local else None


def turned(x: Array, y: Array, azimuth: float) -> tuple[Array, Array]:
    """East and north of places whose y axis points to `azimuth`, in degrees."""
    sine, cosine = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    return x * cosine + y * sine, y * cosine - x * sine
