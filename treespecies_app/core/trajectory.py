"""The sensor's path."""

from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array

WEEK_S = 604_800
STEEPEST_DEGREES = 75.0  # of a pulse, from straight down
_LONGEST_GAP_S = 5.0


@dataclass(frozen=True)
class Trajectory:
    """In working coordinates, sorted by time."""

    time: Array
    x: Array
    y: Array
    z: Array
    weekly: bool = False  # its times are seconds of the GPS week, and those of the points are not
    time_shift: float = 0.0  # added to the time of a point

    def positions(self, gps_time: Array) -> tuple[Array, Array, Array]:
        """NaN at times that the trajectory does not cover."""
        time = gps_time + self.time_shift
        if self.weekly:
            time = (time - self.time[0]) % WEEK_S + self.time[0]
        after = np.clip(np.searchsorted(self.time, time), 1, len(self.time) - 1)
        start, step = self.time[after - 1], self.time[after] - self.time[after - 1]
        share = (time - start) / step
        # Half a step beyond each end is still known well enough.
        share[(step > _LONGEST_GAP_S) | (share < -0.5) | (share > 1.5)] = np.nan
        x, y, z = (
            a[after - 1] + share * (a[after] - a[after - 1]) for a in (self.x, self.y, self.z)
        )
        return x, y, z
