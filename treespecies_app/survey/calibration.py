"""Chooses where the ranges for intensity calibration come from, and applies them to a tile."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from treespecies_app.canopy.intensity import calibrate, sensor_ranges
from treespecies_app.core.arrays import Array
from treespecies_app.core.points import Points
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.core.trajectory import Trajectory
from treespecies_app.formats.lidar import LidarSurvey
from treespecies_app.formats.trajectory import read_trajectory


@dataclass(frozen=True)
class Calibration:
    trajectory: Trajectory | None = None
    flying_height: float | None = None
    reference: float | None = None  # the range, in metres, to which intensity is brought

    @property
    def attributes(self) -> tuple[str, ...]:
        timed = ("gps_time",) if self.trajectory else ()
        return (*timed, "scan_angle") if self.flying_height else timed

    def usual_range(self, sample: Sequence[Points]) -> float | None:
        """To two digits, so that it stays as it is when the survey grows."""
        if not self.attributes:
            return None
        ranges = np.concatenate([[], *(self._ranges(points, None) for points in sample)])
        known = ranges[ranges > 0]
        return float(f"{np.median(known):.2g}") if len(known) else self.flying_height or 1000.0

    def apply(self, points: Points, height: Array | None) -> tuple[Points, int]:
        """Also the number of points whose range is not known."""
        if not self.reference:
            return points, 0
        ranges = self._ranges(points, height)
        return calibrate(points, ranges, self.reference), int(np.count_nonzero(~(ranges > 0)))

    def _ranges(self, points: Points, height: Array | None) -> Array:
        ranges = sensor_ranges(points, height, self.trajectory, self.flying_height)
        return np.full(len(points), np.nan) if ranges is None else ranges

    def describe(self, harmonised: bool = False) -> str:
        if harmonised:
            return (
                f"Harmonised. {self.describe() if self.reference else 'Not calibrated by range.'}"
            )
        if not self.reference:
            return "As recorded."
        source = "the trajectory" if self.trajectory else "the flying height and the scan angle"
        return f"Calibrated to a range of {self.reference:g} m, with ranges from {source}."


def open_calibration(
    lidar: LidarSurvey, trajectory: Path | None, reading: ReadingSettings, progress: Progress
) -> Calibration:
    if trajectory:
        flight = read_trajectory(trajectory, lidar, reading, progress)
        return Calibration(flight, reading.flying_height)
    if not reading.flying_height:
        progress.warn(
            "Intensity is not calibrated by range: that needs a trajectory or a flying height."
        )
    return Calibration(None, reading.flying_height)
