"""What a sample of the returns says about a survey: density, slope and the state of its ground."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from treespecies_app.canopy.cells import first_rows
from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import find_keys
from treespecies_app.core.points import GROUND_CLASS, Points

_MOST_POINTS = 300_000  # of each stretch
_ENOUGH_POINTS = 1000  # for a stretch without ground to mean that its file has none
_DENSITY_CELL = 2.5  # m
_FLOOR_CELL = 10.0  # m; nearly every cell of this size has a return from the ground
_ROW = 2**32


@dataclass(frozen=True)
class CloudStatistics:
    density: float  # pulses per square metre
    slope: float  # degrees
    any_ground: bool
    all_ground: bool  # every stretch has returns classified as ground
    normalised: bool


def cloud_statistics(sample: Sequence[Points]) -> CloudStatistics:
    stretches = [part for part in sample if len(part)]
    if not stretches:
        return CloudStatistics(0.0, 0.0, True, True, False)
    ground = [part.z[part.classification == GROUND_CLASS] for part in stretches]
    has_ground = np.array([len(z) > 0 for z in ground])
    large = np.array([len(part) >= _ENOUGH_POINTS for part in stretches])
    stretches = [_compact(part) for part in stretches]
    pulses = np.concatenate([_pulses_per_cell(part) for part in stretches])
    floors, slopes = map(np.concatenate, zip(*map(_floor, stretches), strict=True))
    return CloudStatistics(
        density=round(float(np.median(pulses)) / _DENSITY_CELL**2, 1),
        slope=round(float(np.median(slopes)), 1) if len(slopes) else 0.0,
        any_ground=bool(has_ground.any()),
        all_ground=bool(has_ground.any() and has_ground[large].all()),
        normalised=_is_normalised(np.concatenate(ground) if has_ground.any() else floors),
    )


def _compact(points: Points) -> Points:
    """The southern part of a large stretch, at its full density."""
    if len(points) <= _MOST_POINTS:
        return points
    return points.take(points.y <= np.partition(points.y, _MOST_POINTS)[_MOST_POINTS])


def _cell_keys(points: Points, cell: float) -> Array:
    """Keys rather than a grid, because a stretch may span any distance."""
    row, column = (np.floor(axis / cell).astype(np.int64) for axis in (points.y, points.x))
    return row * _ROW + column


def _pulses_per_cell(points: Points) -> Array:
    keys = _cell_keys(points, _DENSITY_CELL)
    return np.unique(keys[points.return_number == points.return_number.min()], return_counts=True)[
        1
    ]


def _floor(points: Points) -> tuple[Array, Array]:
    """The lowest elevation of each large cell, and the slopes between those."""
    keys = _cell_keys(points, _FLOOR_CELL)
    cells = np.unique(keys)
    group = np.searchsorted(cells, keys).astype(np.int32)
    z = points.z[first_rows(group, len(cells), points.x, points.y, points.z)]
    east, north = find_keys(cells, cells + 1), find_keys(cells, cells + _ROW)
    rise = np.hypot(z[east] - z, z[north] - z)[(east >= 0) & (north >= 0)]
    return z, np.degrees(np.arctan(rise / _FLOOR_CELL))


def _is_normalised(ground: Array) -> bool:
    """Ground at zero everywhere, which even a coastal plain is not."""
    return bool(np.median(np.abs(ground)) < 0.15 and np.mean(np.abs(ground) < 0.5) > 0.85)
