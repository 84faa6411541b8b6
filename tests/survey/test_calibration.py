"""Intensity that was dimmed by range comes back, wherever the range is known."""

import numpy as np
import pytest

from tests.survey.helpers import survey_of, warned, write_part

FLYING_HEIGHT = 500.0


def brightening(survey, clean):
    """Of each crown's mean intensity, relative to the typical crown."""
    ratio = survey.features.column("imean") / clean.features.column("imean")
    return ratio / np.nanmedian(ratio)


def test_ranges_from_a_trajectory(cloud, clean, tmp_path):
    """The sensor climbs from 400 to 600 m while it flies north."""
    times = np.linspace(cloud.gps_time.min() - 1, cloud.gps_time.max() + 1, 400)
    cloud.gps_time = np.interp(cloud.y, [cloud.y.min(), cloud.y.max()], times[[0, -1]])
    track = (
        np.full(len(times), cloud.header.x_min),
        np.linspace(cloud.y.min(), cloud.y.max(), len(times)),
        cloud.z.min() + np.linspace(400, 600, len(times)),
    )
    trajectory = tmp_path / "flight.csv"
    np.savetxt(trajectory, np.c_[times, *track], "%.6f", ",", header="time,x,y,z", comments="")
    sensor = np.array([np.interp(cloud.gps_time, times, axis) for axis in track])
    ranges = np.linalg.norm(sensor - cloud.xyz.T, axis=0)
    cloud.intensity = np.rint(cloud.intensity * (FLYING_HEIGHT / ranges) ** 2.5)
    dimmed = write_part(cloud, slice(None), tmp_path / "dimmed.las")

    assert np.nanmax(brightening(survey_of(dimmed, tmp_path / "raw"), clean)) > 1.4
    survey = survey_of(dimmed, tmp_path / "calibrated", trajectory=trajectory)
    assert brightening(survey, clean) == pytest.approx(1, abs=0.01)
    assert not survey.warnings
    assert "trajectory" in survey.summary["intensity"]


def test_ranges_from_the_flying_height(cloud, clean, tmp_path):
    middle = (cloud.header.x_min + cloud.header.x_max) / 2
    cloud.scan_angle = np.where(cloud.x > middle, 5000, 0)  # 30 degrees
    lidar = write_part(cloud, slice(None), tmp_path / "tilted.las")
    survey = survey_of(lidar, tmp_path / "out", flying_height=FLYING_HEIGHT)
    ratio, east = brightening(survey, clean), clean.crowns.x > middle
    expected = np.cos(np.radians(30)) ** -2.5
    assert np.median(ratio[east]) / np.median(ratio[~east]) == pytest.approx(expected, rel=0.03)
    assert not warned(survey, "not calibrated")
