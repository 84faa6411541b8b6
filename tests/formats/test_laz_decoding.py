"""The LAZ kernels against lazrs."""

import laspy
import lazrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.clouds import cloud, load, patch, saved
from treespecies_app.core.errors import Refusal
from treespecies_app.core.points import TREE_ID
from treespecies_app.formats.las.header import read_header
from treespecies_app.formats.las.records import count_records, record_batches
from treespecies_app.formats.lidar import read_points


def integers(random, count):
    """Mostly of a few values, drifting, jumping by half the range, or wild; or all the same."""
    wild = random.integers(-(2**63), 2**63, count) >> random.integers(0, 64, count)
    usual = random.choice(
        [
            random.choice(wild[:3], count),
            wild[0] + np.cumsum(random.integers(-3, 4, count) << random.integers(0, 12)),
            np.cumsum(random.choice([0, 2**31], count)),
            wild,
        ]
    )
    mixed = np.where(random.random(count) < 0.02, wild, usual)
    return mixed if random.random() < 0.8 else np.full(count, wild[0])


def times(random, count):
    """Five flights in turns, whose pulses skip and go back by every multiple of their step."""
    multiples = np.where(random.random(count) < 0.2, random.integers(-14, 520, count), 1)
    steps = multiples * random.choice([0, 1, 1, 1], count) * 1000 + random.integers(0, 2, count)
    steps *= np.repeat(random.choice([1, 1, 0, -20, 900], count), 50)[:count]
    flights = np.cumsum(random.integers(0, 5, count) * (random.random(count) < 0.05)) % 5
    return (4 * 10**18 + np.cumsum(steps) + flights * 2**40).view(np.float64)


def odd_cloud(seed, point_format, extra_bytes, count):
    random = np.random.default_rng(seed)
    header = laspy.LasHeader(version="1.4", point_format=point_format)
    header.add_extra_dims([laspy.ExtraBytesParams(f"e{i}", "u1") for i in range(extra_bytes)])
    las = laspy.LasData(header, laspy.ScaleAwarePointRecord.zeros(count, header=header))
    records = las.points.array
    for name in records.dtype.names:
        is_time = name == "gps_time"
        records[name] = times(random, count) if is_time else integers(random, count)
    if "red" in records.dtype.names:
        grey = random.random(count) < 0.2
        records["green"][grey] = records["blue"][grey] = records["red"][grey]
    return las


def decoded(path, start=0, stop=None):
    header = read_header(path)
    batches = record_batches(path, header, start, stop or count_records(path, header), True)
    return b"".join(batch.view(np.uint8).data for batch in batches)


@pytest.mark.parametrize("point_format", range(11))
@settings(max_examples=12)
@given(st.integers(0, 2**32), st.sampled_from([0, 3]), st.sampled_from([1, 2, 3_000, 9_000]))
def test_records_are_those_that_lazrs_reads(tmp_path, point_format, seed, extra_bytes, count):
    las = odd_cloud(seed, point_format, extra_bytes, count)
    path = saved(las, tmp_path / f"{seed}-{extra_bytes}-{count}.laz")
    # Not the records written: lazrs does not keep all wave packets that are this odd.
    assert decoded(path) == laspy.read(path).points.array.tobytes()


@pytest.mark.parametrize("point_format", [3, 8])
def test_ranges_across_chunks_come_back(tmp_path, point_format):
    las = odd_cloud(0, point_format, 1, 110_000)
    path = saved(las, tmp_path / "long.laz")
    assert decoded(path, 49_990, 100_010) == las.points.array[49_990:100_010].tobytes()


@pytest.mark.parametrize("point_format", [1, 6])
def test_tree_ids_come_back(tmp_path, point_format):
    las = cloud(point_format=point_format)
    las.add_extra_dim(laspy.ExtraBytesParams("treeID", "i4"))
    las.treeID = np.arange(300) * 1000
    survey, _, _ = load(saved(las, tmp_path / "segmented.laz"))
    points = read_points(survey.files[0], extra=(TREE_ID + "treeid",))
    np.testing.assert_array_equal(points.tree_id, las.treeID)


@pytest.mark.parametrize("point_format", [1, 6])
def test_a_chunk_that_runs_out_is_refused(tmp_path, point_format):
    path = saved(cloud(point_format=point_format), tmp_path / "short.laz")
    with pytest.raises(Refusal, match="cannot be decompressed"):
        load(patch(path, 247, "<Q", 400))


def test_an_unknown_version_is_named(tmp_path):
    path = saved(cloud(), tmp_path / "new.laz")
    with pytest.raises(Refusal, match="unknown version of LAZ"):
        load(patch(path, read_header(path).points_start - 2, "<H", 4))


def test_the_first_version_of_the_items_is_read(tmp_path):
    las = cloud(point_format=1)
    path = saved(las, tmp_path / "old.laz")
    start = read_header(path).points_start
    for end in (start - 6, start):
        patch(path, end - 2, "<H", 1)
    with path.open("r+b") as file:
        file.seek(start)
        file.truncate()
        compressor = lazrs.LasZipCompressor(file, lazrs.LazVlr(read_header(path).laszip))
        compressor.compress_many(las.points.array.tobytes())
        compressor.done()
    assert decoded(path) == las.points.array.tobytes()
