"""Every awkward real LAS file, against the answers that were measured for it."""

import laspy
import numpy as np
import pytest
from pyproj import Transformer

from tests.formats.clouds import US_FOOT, load
from treespecies_app.core.errors import Refusal
from treespecies_app.core.settings import Settings
from treespecies_app.inputs.describe import describe

AUTZEN = {1: 789, 2: 276}
# File: points by class, EPSG code, metres per unit of x and y and of z, and part of a warning.
ANSWERS = {
    "las/example.las": ({1: 27, 2: 3}, 26917, 1, 1, None),
    "las/simple1_1.las": (AUTZEN, None, 1, 1, "--crs"),
    "las/vegetation_1_3.las": ({11: 10683}, None, 1, 1, "classed as ground"),
    "las/4_6_crop.las": ({1: 14872, 2: 9003}, 2903, US_FOOT, US_FOOT, None),
    "las/mvk-thin.las": (
        {1: 129, 2: 1693, 4: 141, 5: 578, 9: 37, 12: 3702},
        *(2255, US_FOOT, US_FOOT, "disagree"),
    ),
    "las/file_with_both_wkt_and_geotiff_vlrs.las": (
        {2: 9808, 3: 158, 4: 724, 5: 10956, 6: 3737, 7: 25},
        *(6880, US_FOOT, US_FOOT, "disagree"),
    ),
    "las/autzen_trim.laz": ({1: 83893, 2: 26107}, 2994, 0.3048, 0.3048, "No unit of heights"),
    "las/1.2-with-color.copc.laz": (AUTZEN, 2991, 1, US_FOOT, "--lidar-crs"),
    "las/example.copc.laz": ({1: 27, 2: 3}, 26917, 1, 1, None),
    "las/epsg_4326.las": ({0: 5380}, 4326, None, 1, "return number 0"),
    "las/spurious.las": (AUTZEN, 4326, None, 1, "bounds in its header are wrong"),
    "las/las14_prf6.laz": ({1: 113, 129: 21, 143: 1}, 32610, 1, 1, "classed as ground"),
    "las/append-bug.laz": (
        {1: 355, 2: 22859, 3: 929, 4: 1816, 5: 9974, 17: 1333, 65: 539},
        *(2154, 1, 1, None),
    ),
    "las/extrabytes.las": (AUTZEN, None, 1, 1, "No CRS"),
    "las/1.2-empty-geotiff-vlrs.las": ({0: 43}, None, 1, 1, "no intensities"),
    "las/sample_nc.las": ({0: 14408}, None, 1, 1, "No CRS"),
    "las/no-points.las": ({}, 4269, None, 1, "empty"),
    "las/1.2-with-color-clipped.las": ({1: 788, 2: 276}, None, 1, 1, "1 of its 1,065 points is"),
    "las/simple-laszip-compressor-version-1.2r0.laz": (AUTZEN, None, 1, 1, "No CRS"),
    "las/Topography.laz": ({1: 61347, 2: 8159, 9: 3897}, 2949, 1, 1, None),
    "waveform/100429_152240_2535pt_UTM.las": ({2: 2251, 4: 284}, 32633, 1, 1, "no intensities"),
    "waveform/fwf.laz": ({1: 2250}, None, 1, 1, "No CRS"),
    "waveform/simple1_3.las": ({1: 999}, None, 1, 1, "Waveforms are missing"),
    "waveform/fullwave.laz": ({0: 10750}, 32723, 1, 1, ".wdp"),
}


def test_every_file_has_an_answer(data):
    assert {f"las/{path.name}" for path in (data / "formats/las").iterdir()} <= ANSWERS.keys()


@pytest.mark.parametrize("name", ANSWERS)
def test_info_gives_the_right_answer(data, name):
    classes, epsg, xy_unit, z_unit, warning = ANSWERS[name]
    facts = describe(data / "formats" / name, Settings())
    assert facts.get("classes", {}) == {str(code): count for code, count in classes.items()}
    assert facts["points"] == sum(classes.values())
    assert facts["usable_points"] == facts["points"] - classes.get(7, 0)
    assert facts["epsg"] == epsg
    assert (facts["xy_unit_m"], facts["z_unit_m"]) == pytest.approx((xy_unit, z_unit), abs=1e-9)
    assert warning in " ".join(facts["warnings"]) if warning else not facts["warnings"]


@pytest.mark.parametrize("name", [name for name in ANSWERS if ANSWERS[name][2]])
def test_points_are_those_of_laspy_in_metres(data, name):
    path, (_, _, xy_unit, z_unit, _) = data / "formats" / name, ANSWERS[name]
    # laspy cannot read the old LAZ, which holds the same points as this plain file.
    las = laspy.read(path.with_name("extrabytes.las") if "1.2r0" in name else path)
    kept = np.asarray(las.classification) != 7
    _, points, _ = load(path)
    np.testing.assert_allclose(points.x, np.asarray(las.x)[kept] * xy_unit, rtol=1e-12)
    np.testing.assert_allclose(points.z, np.asarray(las.z)[kept] * z_unit, rtol=1e-6)
    assert np.array_equal(points.intensity, las.intensity[kept])
    assert np.array_equal(points.return_number, np.maximum(np.asarray(las.return_number)[kept], 1))
    assert np.array_equal(points.gps_time, las.gps_time[kept])


@pytest.mark.parametrize(
    ("name", "settings", "lon", "lat"),
    [
        ("las/mvk-thin.las", {}, -91.154, 32.995),
        ("las/autzen_trim.laz", {}, -123.069, 44.051),
        ("las/1.2-with-color.copc.laz", {"lidar_crs": "EPSG:2994"}, -123.073, 44.051),
        ("las/simple1_1.las", {"crs": "EPSG:2994"}, -123.070, 44.050),
        ("waveform/100429_152240_2535pt_UTM.las", {}, 15.656, 48.661),
    ],
)
def test_first_point_lands_in_the_right_place(data, name, settings, lon, lat):
    survey, points, _ = load(data / "formats" / name, **settings)
    to_degrees = Transformer.from_crs(survey.frame.wkt, "EPSG:4326", always_xy=True)
    place = to_degrees.transform(*np.array([points.x[0], points.y[0]]) / survey.frame.unit_m)
    assert place == pytest.approx((lon, lat), abs=0.002)


def test_bounds_come_from_the_points_when_the_header_is_wrong(data):
    facts = describe(data / "formats/las/spurious.las", Settings())
    assert facts["bounds"][0] == pytest.approx(-124.069, abs=0.001)


def test_a_file_without_points_cannot_be_run(data):
    with pytest.raises(Refusal, match="empty"):
        load(data / "formats/las/no-points.las")
