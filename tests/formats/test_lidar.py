import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.clouds import SOUTH, WEST, cloud, load, patch, saved
from treespecies_app.core.errors import Refusal
from treespecies_app.core.points import Points
from treespecies_app.formats.lidar import lidar_paths, read_points

VERSIONS = ["1.1", "1.1", "1.2", "1.2", "1.3", "1.3", "1.4", "1.4", "1.4", "1.4", "1.4"]


@pytest.mark.parametrize("suffix", ["las", "laz"])
@pytest.mark.parametrize("point_format", range(11))
def test_every_point_format(tmp_path, point_format, suffix):
    las = cloud(point_format=point_format, version=VERSIONS[point_format])
    names = set(las.point_format.dimension_names)
    if point_format < 6:
        las.scan_angle_rank = np.full(300, -12)
    else:
        las.scan_angle = np.full(300, -2000)
    if "gps_time" in names:
        las.gps_time = np.arange(300) / 7
    if "red" in names:
        las.red, las.blue = np.full(300, 65535), np.full(300, 10 * 256)
    _, points, warnings = load(saved(las, tmp_path / f"cloud.{suffix}"))
    assert not warnings
    assert np.array_equal(points.x, las.x) and np.array_equal(points.y, las.y)
    assert np.array_equal(points.classification, las.classification)
    assert np.array_equal(points.return_number, las.return_number)
    assert (points.return_count == 3).all()
    np.testing.assert_allclose(points.scan_angle, -12, rtol=1e-6)
    assert np.array_equal(points.gps_time, las.gps_time if "gps_time" in names else None)
    assert np.array_equal(points.rgb, [[255, 0, 10]] * 300 if "red" in names else None)


@pytest.mark.parametrize("point_format", [1, 6])
def test_noise_and_withheld_points_are_dropped_and_overlap_is_kept(tmp_path, point_format):
    las = cloud(6, point_format=point_format)
    las.classification = [7, 18, 2, 12, 5, 5]
    las.withheld = [0, 0, 1, 0, 0, 0]
    las.synthetic = [0, 0, 0, 0, 0, 1]
    if point_format == 6:
        las.overlap = [0, 0, 0, 0, 1, 0]
    _, points, _ = load(saved(las, tmp_path / "cloud.laz"))
    assert points.classification.tolist() == [12, 5, 5]


def test_return_numbers_are_made_consistent(tmp_path):
    las = cloud(3)
    las.return_number, las.number_of_returns = [0, 2, 0], [0, 1, 4]
    _, points, _ = load(saved(las, tmp_path / "cloud.las"))
    assert (points.return_number.tolist(), points.return_count.tolist()) == ([1, 2, 1], [1, 2, 4])


@pytest.fixture(scope="module")
def long_laz(tmp_path_factory):
    return saved(cloud(120_000, point_format=1), tmp_path_factory.mktemp("laz") / "long.laz")


def test_ranges_add_up_to_the_whole_file(long_laz):
    survey, whole, _ = load(long_laz)
    file = pickle.loads(pickle.dumps(survey.files[0]))  # as a cluster's worker gets it
    spans = (0, 7), (7, 49_993), (50_000, 50_001), (100_001, 10**6), (10**6, 5)
    parts = Points.concatenate([read_points(file, start, count) for start, count in spans])
    assert len(whole) == 120_000 and np.array_equal(parts.x, whole.x)


# A download that breaks off may leave the rest of the file blank.
RESTS = pytest.mark.parametrize("rest", [b"", b"\0", b"\xff"])


def cut_in_half(path, target, rest):
    data = path.read_bytes()
    target.write_bytes(data[: len(data) // 2] + rest * 2 * len(data))
    return target


@RESTS
def test_a_cut_laz_gives_the_points_that_are_left(long_laz, tmp_path, rest):
    cut = cut_in_half(long_laz, tmp_path / "cut.laz", rest)
    survey, points, warnings = load(cut)
    assert 50_000 < len(points) <= 60_000 and "cut short" in warnings
    whole = load(long_laz)[1]
    assert np.array_equal(points.x, whole.x[: len(points)])
    assert np.array_equal(read_points(survey.files[0], 50_001, 9).x, whole.x[50_001:50_010])


@RESTS
def test_a_cut_laz_1_4_gives_its_whole_chunks(tmp_path, rest):
    las = cloud(120_000, point_format=7)
    path = saved(las, tmp_path / "cut.laz")
    _, points, warnings = load(cut_in_half(path, path, rest))
    assert np.array_equal(points.x, las.x[:50_000]) and "70,000 of its 120,000" in warnings


def test_points_under_a_count_of_nought_are_found(tmp_path):
    path = patch(saved(cloud(point_format=1, version="1.2"), tmp_path / "a.las"), 107, "<I", 0)
    _, points, warnings = load(path)
    assert len(points) == 300 and "counts no points" in warnings


@pytest.mark.parametrize("box", [(0, 0, 0, 0), (1e300, -1e300, 1e300, -1e300), (np.nan,) * 4])
def test_wrong_bounds_are_measured_again(tmp_path, box):
    survey, _, warnings = load(patch(saved(cloud(), tmp_path / "a.laz"), 179, "<4d", *box))
    assert survey.bounds == pytest.approx((WEST, SOUTH, WEST + 40, SOUTH + 40), abs=1)
    assert "bounds" in warnings


@pytest.mark.parametrize(
    ("position", "layout", "value", "cause"),
    [
        (131, "<d", 0.0, "scales"),
        (131, "<d", 1000.0, "the limit is 1,000 km"),
        (104, "<B", 128 + 40, "no point format"),
        (105, "<H", 60_000, "does not fit"),
        (96, "<I", 2**31, "ends before"),
    ],
)
def test_absurd_headers_are_refused(tmp_path, position, layout, value, cause):
    with pytest.raises(Refusal, match=cause):
        load(patch(saved(cloud(), tmp_path / "a.laz"), position, layout, value))


@pytest.mark.parametrize("count", [200_000, 2**32 - 1, 2**62])
@pytest.mark.parametrize("name", ["a.las", "a.laz"])
def test_absurd_counts_of_points_are_refused(tmp_path, name, count):
    with pytest.raises(Refusal, match="more than it can hold"):
        load(patch(saved(cloud(), tmp_path / name), 247, "<Q", count))


def test_an_absurd_count_of_records_does_no_harm(tmp_path):
    _, points, _ = load(patch(saved(cloud(), tmp_path / "a.las"), 100, "<I", 2**32 - 1))
    assert len(points) == 300


def test_a_bad_file_among_good_ones_is_left_out(tmp_path):
    saved(cloud(), tmp_path / "good.LAZ")
    (tmp_path / "bad.las").write_text("not points")
    (tmp_path / "._good.LAZ").write_text("what macOS leaves on a memory stick")
    survey, _, warnings = load(tmp_path)
    assert len(survey.files) == 1
    assert warnings == "bad.las: This is not a LAS or LAZ file. It is left out."


def test_a_missing_file_among_good_ones_is_refused(tmp_path):
    with pytest.raises(Refusal, match="no such file"):
        load(saved(cloud(), tmp_path / "good.laz"), tmp_path / "mistyped.laz")


def test_folders(tmp_path):
    with pytest.raises(Refusal, match="holds no LAS"):
        lidar_paths([tmp_path])
    (tmp_path / "north").mkdir()
    tile = saved(cloud(), tmp_path / "north" / "a.las")
    assert lidar_paths([tmp_path, tile]) == [tile]


@pytest.fixture(scope="module")
def sound_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    old, new = cloud(40, point_format=3, version="1.2"), cloud(40)
    return [saved(las, folder / n).read_bytes() for las in (old, new) for n in ("a.las", "a.laz")]


@settings(max_examples=150)
@given(st.integers(0, 3), st.lists(st.tuples(st.floats(0, 1), st.integers(0, 255))), st.booleans())
def test_any_damage_gives_points_or_a_refusal(sound_files, tmp_path, which, changes, cut):
    data = bytearray(sound_files[which])
    for share, value in changes:
        data[int(share**2 * (len(data) - 1))] = value
    path = tmp_path / f"{hash(bytes(data))}.laz"
    path.write_bytes(data[: int(changes[0][0] * len(data))] if cut and changes else data)
    try:
        survey, points, _ = load(path)
    except Refusal as refusal:
        assert refusal.cause and refusal.remedy
    else:
        assert len(points) <= survey.files[0].point_count and np.isfinite(survey.bounds).all()
