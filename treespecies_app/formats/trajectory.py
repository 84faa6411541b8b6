"""Reads the sensor's path, in the clock and CRS of its point cloud."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Question, Refusal
from treespecies_app.core.numbers import percent
from treespecies_app.core.points import GROUND_CLASS, Points
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.core.trajectory import STEEPEST_DEGREES, WEEK_S, Trajectory
from treespecies_app.formats import placing
from treespecies_app.formats.crs import horizontal, parse_crs, to_frame
from treespecies_app.formats.lidar import LidarSurvey, read_points
from treespecies_app.formats.trajectory_files import Track, read_track

_ADJUSTMENT_S = 1e9
_FARTHEST_M = 20_000
_SAMPLED_FILES, _SAMPLED_POINTS = 20, 1_000


def read_trajectory(
    path: Path, lidar: LidarSurvey, reading: ReadingSettings, progress: Progress
) -> Trajectory:
    """Read in the time base, CRS and axis order that put the sensor above the points."""
    path = Path(path)
    progress.step("Reading the trajectory")
    track, sample = read_track(path, reading), _sample(path, lidar)
    clock = _clock(path, track, sample)
    stated = reading.trajectory_crs and horizontal(
        parse_crs(reading.trajectory_crs, "trajectory_crs")
    )
    in_degrees = placing.could_be_degrees(track.x, track.y)
    for way in placing.interpretations(track.crs or stated or None, reading.crs, in_degrees):
        x, y = to_frame(*way.ordered(track.x, track.y), way.crs, lidar.frame, path)
        z_unit = track.z_unit_m or (1.0 if in_degrees else lidar.files[0].z_unit_m)
        trajectory = replace(clock, x=x, y=y, z=track.z * z_unit)
        if _flies_over(trajectory, sample):
            if missed := np.isnan(trajectory.positions(_times(sample))[0]).mean():
                progress.warn(
                    f"{path.name}: It misses about {percent(missed)} of the points' times."
                )
            if _is_normalised(sample):
                progress.warn(
                    f"{path.name}: The points hold heights above ground, so ranges are too long "
                    "by the ground's elevation. Without the trajectory, the flying height is used."
                )
            return trajectory
    cause = "At the times of the points, the sensor is not above them."
    remedy = "Check that it is the trajectory of this flight, or state its CRS."
    raise Question(path, cause, remedy, "trajectory_crs")


def _sample(path: Path, lidar: LidarSurvey) -> Points:
    timed = [file for file in lidar.files if file.has("gps_time")]
    files = timed[:: len(timed) // _SAMPLED_FILES + 1]
    sample = Points.concatenate([read_points(f, 0, _SAMPLED_POINTS, ["gps_time"]) for f in files])
    if not _times(sample).any():
        cause = "The points have no GPS times, so a trajectory cannot be used."
        raise Refusal(path, cause, "Remove it, and state the flying height instead.")
    return sample


def _is_normalised(sample: Points) -> bool:
    ground = sample.z[sample.classification == GROUND_CLASS]
    return len(ground) > 0 and bool(np.abs(ground).max() < 0.5)


def _times(points: Points) -> Array:
    return np.empty(0) if points.gps_time is None else np.nan_to_num(points.gps_time)


def _clock(path: Path, track: Track, sample: Points) -> Trajectory:
    """LAS times are seconds of the GPS week, or GPS time less 1e9; trajectories use all three."""
    times, plain = _times(sample), Trajectory(track.time, track.x, track.y, track.z)
    clocks = [plain, replace(plain, time_shift=_ADJUSTMENT_S)]
    if track.time[0] < WEEK_S:
        clocks.append(replace(plain, weekly=True, time_shift=_ADJUSTMENT_S))
    elif times.max() < 2 * WEEK_S:
        for offset in (_ADJUSTMENT_S, 0):
            week_start = track.time[0] - (track.time[0] + offset) % WEEK_S
            clocks.append(replace(plain, time_shift=week_start))
    covered = [np.isfinite(clock.positions(times)[0]).sum() for clock in clocks]
    if not max(covered):
        cause = (
            f"Its times, {track.time[0]:.0f} to {track.time[-1]:.0f} s, do not overlap those of "
            f"the points, such as {times.min():.0f} to {times.max():.0f} s."
        )
        raise Refusal(path, cause, "Choose the trajectory of this flight.")
    return clocks[int(np.argmax(covered))]


def _flies_over(trajectory: Trajectory, sample: Points) -> bool:
    with np.errstate(invalid="ignore"):
        x, y, z = trajectory.positions(_times(sample))
        above, aside = z - sample.z, np.hypot(x - sample.x, y - sample.y)
    fits = (above < _FARTHEST_M) & (aside < above * np.tan(np.radians(STEEPEST_DEGREES)))
    return bool(fits.sum() > np.isfinite(above).sum() / 2)
