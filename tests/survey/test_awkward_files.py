"""Files as users have them give the result of a clean one, or a warning that says why not."""

import struct

import numpy as np
import pytest

from tests.survey.helpers import assert_same_crowns, survey_of, warned, write_part, write_squares
from treespecies_app.core.errors import Refusal
from treespecies_app.core.progress import Progress


def test_a_clean_file_is_only_warned_of_raw_intensity(clean):
    assert len(clean.warnings) == 1
    assert warned(clean, "not calibrated")


def test_overlapping_files_count_each_point_once(cloud, clean, tmp_path):
    survey = survey_of(write_squares(cloud, tmp_path / "lidar", 2, overlap=12), tmp_path / "out")
    assert_same_crowns(survey, clean)
    assert warned(survey, "repeat")


def test_points_repeated_within_a_file_count_once(cloud, clean, tmp_path):
    rows = np.random.default_rng(0).permutation(np.tile(np.arange(len(cloud)), 2))
    survey = survey_of(write_part(cloud, rows, tmp_path / "twice.las"), tmp_path / "out")
    assert_same_crowns(survey, clean)
    assert warned(survey, "50.0 %", "repeat")


def test_files_far_apart_cost_nothing_for_the_space_between(cloud, clean, tmp_path):
    write_part(cloud, slice(None), tmp_path / "lidar" / "here.laz")
    cloud.x, cloud.y = cloud.x + 60_000, cloud.y + 40_000
    write_part(cloud, slice(None), tmp_path / "lidar" / "there.laz")
    survey = survey_of(tmp_path / "lidar", tmp_path / "out")
    assert len(survey.crowns) == 2 * len(clean.crowns)
    assert survey.summary["tiles"] <= 8
    whole = survey.raster("chm", survey.bounds, 100_000).values
    assert whole.size <= 100_000
    assert np.isfinite(whole[0]).any() and np.isfinite(whole[-1]).any()
    survey.export_raster("chm", tmp_path / "chm.tif", Progress())
    assert (tmp_path / "chm.tif").stat().st_size < 2_000_000


@pytest.mark.parametrize("ground", [True, False])
def test_a_single_point_makes_a_survey_without_crowns(cloud, tmp_path, ground):
    row = np.flatnonzero((cloud.classification == 2) == ground)[:1]
    survey = survey_of(write_part(cloud, row, tmp_path / "one.laz"), tmp_path / "out")
    assert survey.complete
    assert (len(survey.crowns), survey.summary["points"]) == (0, 1)
    survey.export_raster("dtm", tmp_path / "dtm.tif", Progress())


def test_a_file_of_one_point_does_no_harm_to_the_others(cloud, clean, tmp_path):
    write_part(cloud, slice(1, None), tmp_path / "lidar" / "most.laz")
    write_part(cloud, slice(1), tmp_path / "lidar" / "one.laz")
    assert_same_crowns(survey_of(tmp_path / "lidar", tmp_path / "out"), clean)


def test_a_stray_point_does_not_stretch_the_map(cloud, clean, tmp_path):
    rows = np.append(np.arange(len(cloud)), np.argmax(cloud.z))
    cloud.points = cloud.points[rows]
    cloud.X[-1] += round(400_000 / cloud.header.scales[0])
    survey = survey_of(write_part(cloud, slice(None), tmp_path / "stray.laz"), tmp_path / "out")
    assert_same_crowns(survey, clean)
    assert survey.bounds.width < clean.bounds.width + 5


def test_points_outside_the_header_bounds_are_used(cloud, tmp_path):
    """The last file's header hides points that belong to the tiles that are finished first."""
    hidden = np.flatnonzero(cloud.x < cloud.x.min() + 50)
    every, count = np.arange(len(cloud)), len(cloud)
    write_part(cloud, np.setdiff1d(every, hidden), tmp_path / "lidar" / "a.laz")
    cloud.points = cloud.points[np.concatenate([every, hidden])]
    for name in "bcdefg":
        cloud.X[:count] += round(500 / cloud.header.scales[0])
        last = write_part(cloud, slice(count // 8), tmp_path / "lidar" / f"{name}.laz")
    write_part(cloud, np.r_[: count // 8, count : len(cloud)], last)
    honest = survey_of(tmp_path / "lidar", tmp_path / "honest")
    with last.open("r+b") as file:
        file.seek(187)  # the least x
        file.write(struct.pack("<d", cloud.x[: count // 8].min()))
    survey = survey_of(tmp_path / "lidar", tmp_path / "out", workers=1)
    assert_same_crowns(survey, honest)
    assert warned(survey, "g.laz", "bounds")


def test_a_file_on_another_intensity_scale_is_brought_to_the_others(cloud, tmp_path):
    cloud.intensity = np.asarray(cloud.intensity) * 250.0 // cloud.intensity.max()
    expected = survey_of(write_squares(cloud, tmp_path / "same", 2), tmp_path / "expected")
    cloud.intensity = cloud.intensity * 256
    (write_squares(cloud, tmp_path / "wide", 2) / "1_0.laz").replace(tmp_path / "same" / "1_0.laz")
    survey = survey_of(tmp_path / "same", tmp_path / "out")
    assert_same_crowns(survey, expected)
    assert warned(survey, "1_0.laz", "divided by 256")


def test_a_damaged_chunk_loses_only_its_own_points(forest_file, clean, tmp_path):
    content = bytearray(forest_file.read_bytes())
    middle = len(content) // 2
    content[middle : middle + 100_000] = bytes(100_000)
    (tmp_path / "damaged.laz").write_bytes(content)
    survey = survey_of(tmp_path / "damaged.laz", tmp_path / "out")
    assert warned(survey, "damaged.laz", "damaged")
    assert 50_000 <= survey.summary["points"] < clean.summary["points"]


def test_a_cloud_of_noise_is_refused(cloud, tmp_path):
    cloud.classification[:] = 7
    with pytest.raises(Refusal, match="noise"):
        survey_of(write_part(cloud, slice(5000), tmp_path / "noise.laz"), tmp_path / "out")
