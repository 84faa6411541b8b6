"""One real plot, delivered in other ways, gives the same trees."""

import laspy
import numpy as np
import pyogrio
import pytest
from pyproj import CRS

from tests.formats.clouds import US_FOOT
from treespecies_app.cli.main import main
from treespecies_app.formats.crs import with_map_unit


def tops_of(lidar, out):
    """x, y and height of each crown's top, as exported."""
    assert main(["run", "--lidar", str(lidar), "--out", str(out)]) == 0
    columns = pyogrio.raw.read(out / "export/crowns.shp", columns=["x", "y", "height"])[3]
    return np.column_stack(columns)


def stems_found(stems, tops):
    """The share of stems with a top of their own within 2.1 m + 0.14 x height (Monnet 2011)."""
    distance = np.linalg.norm(stems[:, None] - tops, axis=2) / (2.1 + 0.14 * stems[:, 2:])
    found = 0
    while distance.min() < 1:
        stem, top = np.unravel_index(distance.argmin(), distance.shape)
        distance[stem, :] = distance[:, top] = np.inf
        found += 1
    return found / len(stems)


@pytest.fixture(scope="module")
def original(data, tmp_path_factory):
    return tops_of(data / "chablais/lidar", tmp_path_factory.mktemp("original"))


def in_us_feet(las):
    header = laspy.LasHeader(version="1.4", point_format=las.point_format.id)
    header.scales, header.offsets = np.full(3, 0.001), np.floor(las.header.mins / US_FOOT)
    wkt = with_map_unit(CRS.from_epsg(2154), US_FOOT).to_wkt("WKT1_GDAL")
    header.vlrs.append(laspy.vlrs.known.WktCoordinateSystemVlr(wkt))
    feet = laspy.LasData(header, laspy.PackedPointRecord(las.points.array.copy(), las.point_format))
    feet.x, feet.y, feet.z = las.xyz.T / US_FOOT
    return feet


def without_ground(las):
    las.classification = np.ones(len(las), np.uint8)
    return las


@pytest.mark.parametrize(("rewrite", "unit_m"), [(in_us_feet, US_FOOT), (without_ground, 1)])
def test_the_same_stems_are_found(data, original, tmp_path, rewrite, unit_m):
    rewrite(laspy.read(data / "chablais/lidar/las_chablais3.laz")).write(tmp_path / "plot.laz")
    tops = tops_of(tmp_path / "plot.laz", tmp_path / "out") * [unit_m, unit_m, 1]
    stems = np.loadtxt(data / "chablais/field.csv", delimiter=",", skiprows=1, usecols=(1, 2, 4))
    assert stems_found(stems, tops) == pytest.approx(stems_found(stems, original), abs=0.03)
    assert len(tops) == pytest.approx(len(original), rel=0.05)
    assert np.median(tops[:, 2]) == pytest.approx(np.median(original[:, 2]), abs=0.5)


def test_a_simulated_forest_in_us_feet_has_the_same_tops(simulated, tmp_path):
    in_us_feet(laspy.read(simulated.lidar)).write(tmp_path / "feet.laz")
    tops = tops_of(tmp_path / "feet.laz", tmp_path / "feet") * [US_FOOT, US_FOOT, 1]
    expected = tops_of(simulated.lidar, tmp_path / "metres")
    assert len(tops) == pytest.approx(len(expected), rel=0.05)
    assert np.median(np.linalg.norm(expected[:, None] - tops, axis=2).min(axis=1)) < 0.05
