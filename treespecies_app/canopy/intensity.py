"""Intensity calibrated by range (Nguyen 2019, equation 1)."""

from dataclasses import replace

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.points import Points
from treespecies_app.core.trajectory import STEEPEST_DEGREES, Trajectory

RANGE_EXPONENT = 2.5


def calibrate(points: Points, ranges: Array, reference_range: float) -> Points:
    """Intensities as if seen from `reference_range`. A return of unknown range keeps its own."""
    ratio = np.where(ranges > 0, ranges / reference_range, 1.0)
    return replace(points, intensity=(points.intensity * ratio**RANGE_EXPONENT).astype(np.float32))


def sensor_ranges(
    points: Points, height: Array | None, trajectory: Trajectory | None, flying_height: float | None
) -> Array | None:
    """Metres from the sensor to each return, NaN where unknown; None with no way to tell.

    `height` is each return's height above ground, and `flying_height` the sensor's.
    """
    estimate = None
    if flying_height and points.scan_angle is not None:
        below = flying_height - (0 if height is None else height)
        angle = np.radians(np.minimum(np.abs(points.scan_angle), STEEPEST_DEGREES))
        estimate = np.where(below > 0, below / np.cos(angle), np.nan).astype(np.float32)
    if trajectory is None or points.gps_time is None:
        return estimate
    x, y, z = trajectory.positions(points.gps_time)
    ranges = np.sqrt((x - points.x) ** 2 + (y - points.y) ** 2 + (z - points.z) ** 2)
    ranges = ranges.astype(np.float32)
    return ranges if estimate is None else np.where(np.isnan(ranges), estimate, ranges)
