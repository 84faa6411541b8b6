"""What the points carry besides their place: colours, near infrared and the scanner channel."""

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.points import CHANNELS
from treespecies_app.core.table import FeatureTable
from treespecies_app.core.tile import TileCrowns
from treespecies_app.features.moments import group_means, group_numbers

_COLOURS = ("red", "green", "blue")


def compute_colour(tile: TileCrowns) -> FeatureTable:
    crown, rgb = _first_returns(tile, tile.points.points.rgb, 3)
    means, columns = _means(crown, rgb, len(tile.crowns)), {}
    deviations = np.sqrt(np.maximum(_means(crown, rgb**2, len(tile.crowns)) - means**2, 0))
    for name, mean, deviation in zip(_COLOURS, means, deviations, strict=True):
        columns[f"point_{name}"], columns[f"point_{name}_sd"] = mean, deviation
        columns[f"point_{name}_share"] = mean / means.sum(axis=0)
    return _table("colour", columns)


def compute_infrared(tile: TileCrowns) -> FeatureTable:
    points, count = tile.points.points, len(tile.crowns)
    (nir,) = _means(*_first_returns(tile, points.nir, 1), count)
    red = _means(*_first_returns(tile, points.rgb, 3), count)[0]
    return _table("infrared", {"point_nir": nir, "point_ndvi": (nir - red) / (nir + red)})


def compute_channels(tile: TileCrowns) -> FeatureTable:
    """Each channel's mean intensity, and that over the mean of all channels."""
    points, crown = tile.points.points, group_numbers(tile.points.offsets)
    means = np.full((CHANNELS, len(tile.crowns)), np.nan)
    if points.channel is not None:
        first = points.return_number == 1
        groups = crown[first] * CHANNELS + points.channel[first]
        means = group_means(groups, points.intensity[first], means.size).reshape(-1, CHANNELS).T
    overall = np.nansum(means, axis=0) / np.maximum(np.isfinite(means).sum(axis=0), 1)
    columns = {f"channel{number}_imean": mean for number, mean in enumerate(means)}
    relative = means / np.where(overall > 0, overall, np.nan)
    columns |= {f"channel{number}_relative": mean for number, mean in enumerate(relative)}
    return _table("channels", columns)


def _first_returns(tile: TileCrowns, values: Array | None, width: int) -> tuple[Array, Array]:
    """Their crowns and values. Black is what a point gets where no image covers it."""
    crown = group_numbers(tile.points.offsets)
    values = np.zeros((len(crown), width)) if values is None else values.reshape(-1, width)
    rows = (tile.points.points.return_number == 1) & values.any(axis=1)
    return crown[rows], values[rows].astype(float)


def _means(crown: Array, values: Array, count: int) -> Array:
    return np.array([group_means(crown, column, count) for column in values.T])


def _table(name: str, columns: dict[str, Array]) -> FeatureTable:
    return FeatureTable.of(name, list(columns), np.column_stack(list(columns.values())))
