from dataclasses import replace

import numpy as np
import pytest
import shapely

from tests.canopy.stands import cloud, cones, crowns_of, place, surfaces_of
from treespecies_app.canopy.delineate import measure_imported
from treespecies_app.core.arrays import offsets_of
from treespecies_app.core.crowns import Outlines
from treespecies_app.core.points import CrownPoints
from treespecies_app.core.table import FeatureTable
from treespecies_app.features import height, intensity, layers
from treespecies_app.features.registry import FEATURE_SETS

SETS = ("height", "intensity", "terrain", "relative", "geometry", "surface", "layers")
TREE = [(18.25, 18.25, 20.0)]


def features_of(tile):
    return FeatureTable.side_by_side([FEATURE_SETS[name].load()(tile) for name in SETS])


def first_row(table):
    return dict(zip(table.names, table.values[0].tolist(), strict=True))


def one_crown(heights, **attributes):
    east, north = 18 + np.linspace(0, 1, len(heights)), 18 + np.linspace(0, 1, len(heights)) ** 2
    points = replace(cloud(east, north, heights), **attributes)
    returns = CrownPoints(points, points.z, np.array([0, len(heights)]))
    return replace(crowns_of(cones(TREE)).tile, points=returns)


def test_metrics_equal_lidr(data):
    folder = data / "chablais" / "lidr"
    expected = np.genfromtxt(folder / "crown_metrics.csv", delimiter=",", names=True)
    points = np.sort(np.genfromtxt(folder / "crown_points.csv", delimiter=",", names=True))
    offsets = offsets_of(np.unique(points["crown"], return_counts=True)[1])
    z, energy, number = (points[name].copy() for name in ("z", "intensity", "return_number"))
    found = np.hstack(
        [height.height_metrics(z, offsets), intensity.intensity_metrics(z, energy, number, offsets)]
    )
    names = height.NAMES + intensity.NAMES
    assert names == expected.dtype.names[1:]
    for name, column in zip(names, found.T, strict=True):
        assert column == pytest.approx(expected[name], rel=1e-6), name


def test_a_cone_on_a_slope_facing_west():
    row = first_row(features_of(crowns_of(cones(TREE, rise=0.2)).tile))
    assert row["elevation"] == pytest.approx(300 + 0.2 * 18.25, abs=0.11)
    terrain = row["slope"], row["aspect_sin"], row["aspect_cos"]
    assert terrain == pytest.approx((np.degrees(np.arctan(0.2)), -1, 0), abs=0.01)
    assert row["zq50_rel"] == pytest.approx(row["zq50"] / row["zmax"])


def test_the_form_of_a_cone():
    row = first_row(features_of(crowns_of(cones(TREE, density=60)).tile))
    assert row["taper"] == pytest.approx(1.5, abs=0.05)
    assert max(row["scatter"], row["elongation"], row["lean"]) < 0.2
    # Down to 3 m the cone is a disc of radius 2 m.
    assert np.exp(row["log_radius_top3m"]) == pytest.approx(2 / np.sqrt(2), rel=0.06)
    near, far = np.expm1([row["log_drop_median_100cm"], row["log_drop_median_200cm"]])
    assert far - near == pytest.approx(1.5, abs=0.5)  # the rings are sampled to the nearest cell
    assert np.exp(row["log_steepness_upper"]) == pytest.approx(1.5, abs=0.2)
    assert row["within_25cm"] < row["within_100cm"] <= 1


def test_layers_of_a_crown_worked_by_hand():
    tile = one_crown(
        [4, 12, 16, 19, 20],
        intensity=np.array([10, 20, 30, 40, 60], np.float32),
        return_number=np.array([3, 2, 1, 1, 1], np.uint8),
        return_count=np.array([3, 3, 3, 1, 1], np.uint8),
    )
    row = first_row(layers.compute(tile))
    expected = {
        **{"share_top2m": 0.4, "single_top2m": 1, "ifirst_top2m": 50, "ifirst_sd_top2m": 10},
        **{"single_top5m": 2 / 3, "imulti_top5m": 30, "later_top10m": 0.25, "ilater": 15},
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected)
    assert np.isnan(row["ilater_top2m"])


def test_a_tiny_crown_has_its_levels_but_no_spread():
    row = first_row(features_of(one_crown([5, 6, 10])))
    assert (row["zmax"], row["zmean"], row["zq50"], row["itot"]) == (10, 7, 6, 3)
    assert np.isnan([row[name] for name in ("zsd", "zskew", "zpcum5", "isd", "taper")]).all()


def test_equal_returns_without_intensity_give_missing_values_not_infinite_ones():
    table = features_of(one_crown([7] * 10, intensity=np.zeros(10, np.float32)))
    assert not np.isinf(table.values).any()
    assert first_row(table)["zsd"] == 0
    assert np.isnan([first_row(table)[name] for name in ("zskew", "ipcumzq50")]).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("centres", [[], [(3, 3), (900, 900)]])
def test_no_crowns_and_crowns_without_returns(centres):
    surfaces, plan = surfaces_of(cones(TREE))
    outlines = Outlines.from_shapes([shapely.Point(place(*spot)).buffer(2) for spot in centres])
    table = features_of(measure_imported(surfaces, outlines, np.arange(len(centres)), plan).tile)
    assert table.values.shape == (len(centres), len(set(table.names)))
    assert np.isnan(table.column("zmax")).all()
    assert not np.isinf(table.values).any()
