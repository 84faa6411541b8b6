import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer

from tests.formats.clouds import SOUTH, WEST, cloud, load, saved
from treespecies_app.canopy.intensity import sensor_ranges
from treespecies_app.core.errors import Question, Refusal
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats.trajectory import read_trajectory
from treespecies_app.formats.trajectory_files import read_track

WEEK_SECONDS = 300_000 + np.arange(-5, 15, 0.02)
ADJUSTED = 2200 * 604_800 - 1e9  # the start of a GPS week


def sensor(seconds):
    return WEST - 200 + 50 * (seconds - 300_000), SOUTH + 100 + 0 * seconds, 1300 + 0 * seconds


def sbet(path):
    x, y, z = sensor(WEEK_SECONDS)
    lon, lat = np.radians(Transformer.from_crs(32633, 4326, always_xy=True).transform(x, y))
    records = np.zeros((len(x), 17))
    records[:, :4] = np.column_stack([WEEK_SECONDS, lat, lon, z])
    records.tofile(path.with_suffix(".sbet"))
    return path.with_suffix(".sbet")


def table(path, header="Time[s],Easting[m],Northing[m],Elevation[m]", order=(0, 1, 2, 3), shift=0):
    rows = np.column_stack([WEEK_SECONDS + shift, *sensor(WEEK_SECONDS)])[:, order]
    np.savetxt(path, rows, "%.4f", "," if header else " ", header=header, comments="")
    return path


def flown(folder, week_start=0.0):
    las = cloud()
    las.gps_time = week_start + 300_000 + np.linspace(0, 10, 300)
    survey, points, _ = load(saved(las, folder / "a.las"))
    true = np.linalg.norm(np.array(sensor(las.gps_time - week_start)) - las.xyz.T, axis=0)
    return survey, points, true


@pytest.mark.parametrize("week_start", [0, ADJUSTED])
@pytest.mark.parametrize(
    "write",
    [
        sbet,
        table,
        lambda path: table(path, "X,Y,Z,gpstime", (1, 2, 3, 0), ADJUSTED),
        lambda path: table(path, shift=ADJUSTED + 1e9),
        lambda path: table(path, "", (0, 2, 1, 3)),
    ],
    ids=["sbet", "csv", "adjusted time", "full time", "northing first without a header"],
)
def test_ranges_from_a_trajectory(tmp_path, write, week_start):
    survey, points, true = flown(tmp_path, week_start)
    trajectory = read_trajectory(write(tmp_path / "t.csv"), survey, ReadingSettings(), Progress())
    np.testing.assert_allclose(sensor_ranges(points, None, trajectory, None), true, atol=0.01)


def test_times_that_the_trajectory_misses_fall_back_on_the_flying_height(tmp_path):
    (survey, points, _), progress = flown(tmp_path), Progress()
    path = table(tmp_path / "t.csv", shift=-10)
    trajectory = read_trajectory(path, survey, ReadingSettings(), progress)
    assert "misses about 50 %" in progress.warnings[0]
    assert np.isnan(sensor_ranges(points, None, trajectory, None)[-1])
    assert sensor_ranges(points, None, trajectory, 800)[-1] == 800


def test_a_normalised_cloud_gets_a_warning(tmp_path):
    las, progress = cloud(), Progress()
    las.gps_time, las.z = np.full(300, 300_004.0), np.where(las.classification == 2, 0.0, 20.0)
    survey, _, _ = load(saved(las, tmp_path / "a.las"))
    read_trajectory(table(tmp_path / "t.csv"), survey, ReadingSettings(), progress)
    assert "heights above ground" in progress.warnings[0]


def test_ranges_from_flying_height_and_scan_angle(tmp_path):
    _, points, _ = flown(tmp_path)
    points.scan_angle[:] = -60
    assert sensor_ranges(points, np.full(300, 20), None, 520) == pytest.approx(1000)
    assert sensor_ranges(points, None, None, None) is None


def test_the_trajectory_of_another_flight_is_refused(tmp_path):
    survey, _, _ = flown(tmp_path)
    arguments = survey, ReadingSettings(), Progress()
    with pytest.raises(Refusal, match="do not overlap"):
        read_trajectory(table(tmp_path / "t.csv", shift=5000), *arguments)
    with pytest.raises(Question, match="not above"):
        read_trajectory(table(tmp_path / "t.csv", order=(0, 1, 1, 3)), *arguments)


RECORDS = st.lists(st.floats() | st.floats(-1, 1), max_size=60).map(lambda v: np.array(v).tobytes())


@given(st.binary(max_size=500) | RECORDS)
def test_any_bytes_give_a_track_or_a_refusal(tmp_path, content):
    (tmp_path / "t.out").write_bytes(content)
    try:
        track = read_track(tmp_path / "t.out", ReadingSettings())
    except Refusal as refusal:
        assert refusal.cause and refusal.remedy
    else:
        assert (np.diff(track.time) > 0).all() and np.isfinite([track.x, track.y, track.z]).all()
