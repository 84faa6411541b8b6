from dataclasses import replace

import numpy as np
import pytest
import rasterio

from tests.canopy.stands import (
    SOUTH,
    WEST,
    chablais,
    cloud,
    cones,
    crowns_of,
    first_plot,
    place,
    read_cloud,
    surfaces_of,
    unclassified,
)
from treespecies_app.canopy.cells import cell_numbers
from treespecies_app.canopy.chm import highest_returns
from treespecies_app.canopy.intensity import calibrate
from treespecies_app.core.points import Points
from treespecies_app.samples.detection import detect


def against_lidr(data, name, raster, values):
    with rasterio.open(data / "chablais" / "lidr" / name) as file:
        expected = file.read(1)
        assert (file.bounds.left, file.bounds.bottom) == raster.grid.bounds[:2]
    return (values - expected)[np.isfinite(expected)]


def terrain_error(surfaces, rise):
    grid = surfaces.terrain.grid
    x, _ = grid.centres_of(*np.indices(grid.shape))
    return np.abs(surfaces.terrain.values - (300 + rise * (x - WEST)))


def test_terrain_equals_lidr(data):
    terrain = surfaces_of(chablais(data))[0].terrain
    assert np.mean(np.abs(against_lidr(data, "dtm.tif", terrain, terrain.values)) < 0.1) >= 0.99


def test_canopy_equals_lidr_apart_from_its_pits_and_holes(data):
    surfaces, _ = surfaces_of(chablais(data))
    chm, points = surfaces.chm, surfaces.points
    cells = cell_numbers(chm.grid, points.x, points.y)
    highest = highest_returns(cells, surfaces.height, *chm.grid.shape)
    assert np.mean(np.abs(against_lidr(data, "chm.tif", chm, highest)) < 0.1) >= 0.95
    filled = against_lidr(data, "chm.tif", chm, chm.values)
    assert np.mean(filled > -0.1) >= 0.97
    assert np.median(np.abs(filled)) < 0.05
    assert np.isfinite(chm.values[2:-2, 2:-2]).all()


def test_classified_ground_gives_the_same_terrain_and_detection(site):
    points, trees = read_cloud(site.lidar), first_plot(site)
    # Both sites have conifers, so the rules get their fixed allometry.
    original, bare = (crowns_of(p, crown_spread=0.08).tile for p in (points, unclassified(points)))
    assert np.mean(np.abs(bare.terrain.values - original.terrain.values) < 0.3) > 0.98
    assert detect(trees, original.crowns).f1() >= 0.71
    assert detect(trees, bare.crowns).f1() == pytest.approx(
        detect(trees, original.crowns).f1(), abs=0.03
    )


@pytest.mark.parametrize("rise", [0, 0.8])
def test_ground_is_classified_on_a_slope(rise):
    truth = cones(rise=rise)
    surfaces, plan = surfaces_of(unclassified(truth))
    assert plan.ground == "classify"
    assert np.nanmax(terrain_error(surfaces, rise)) < 0.3
    found = surfaces.points.x[surfaces.points.classification == 2]
    assert np.isin(found, truth.x[truth.classification == 2]).all()


@pytest.mark.parametrize("rise", [0, 0.15])
def test_a_few_echoes_below_the_ground_do_not_seed_it(rise):
    points = unclassified(cones(rise=rise))
    z = points.z.copy()
    z[np.argsort(np.hypot(points.x - WEST - 3, points.y - SOUTH - 30))[:5]] -= 3.5
    assert np.nanmax(terrain_error(surfaces_of(replace(points, z=z))[0], rise)) < 0.3


def test_terrain_bridges_a_gap_too_wide_for_its_triangles():
    points = cones([], side=60, rise=0.3, density=2)
    gap = np.hypot(points.x - WEST - 30, points.y - SOUTH - 30) < 14
    points = replace(
        points, z=points.z + 15 * gap.astype("f4"), classification=(2 - gap).astype("u1")
    )
    assert np.nanmax(terrain_error(surfaces_of(points)[0], 0.3)) < 0.2


def test_returns_far_from_any_ground_still_get_a_height():
    points = cones([], side=80, density=1)
    points = replace(points, classification=np.where(points.x < WEST + 10, 2, 1).astype("u1"))
    surfaces, _ = surfaces_of(points)
    assert len(surfaces.points) == len(points)
    assert np.abs(surfaces.height).max() < 0.01


@pytest.mark.parametrize("prepare", [unclassified, lambda points: points])
def test_isolated_returns_are_dropped(prepare):
    stand = cones()
    strays = cloud([5, 30, 12, 20], [30, 5, 11, 30], [340, 9000, 280, 290], np.array([1, 1, 1, 2]))
    surfaces, _ = surfaces_of(prepare(Points.concatenate([stand, strays])))
    np.testing.assert_array_equal(surfaces.points.z, stand.z)
    assert np.nanmax(terrain_error(surfaces, 0)) < 0.01


def test_a_cloud_above_the_forest_is_dropped():
    haze = cloud(np.linspace(5, 6, 50), np.full(50, 30), np.full(50, 700))
    surfaces, _ = surfaces_of(Points.concatenate([cones(), haze]))
    assert len(surfaces.points) == len(cones())
    assert np.nanmax(surfaces.chm.values) <= 20


def test_a_lone_ground_return_under_closed_canopy_is_kept():
    roof = unclassified(cones([], base=320, density=4))
    surfaces, _ = surfaces_of(Points.concatenate([roof, cloud([18], [18], [300], 2)]))
    assert len(surfaces.points) == len(roof) + 1
    assert surfaces.chm.at(*np.transpose([place(20, 20)])) == pytest.approx(20)


def test_pits_are_filled_and_gaps_between_trees_stay_open():
    chm = surfaces_of(cones(density=5))[0].chm
    x, y = chm.grid.centres_of(*np.indices(chm.grid.shape))
    distance = np.hypot(x - WEST - 25.25, y - SOUTH - 22.25)
    assert chm.values[distance < 2].min() > 7
    assert chm.values[(distance > 4.2) & (distance < 6)].max() < 0.1


def test_intensity_follows_the_range_to_the_power_of_two_and_a_half():
    points = cloud([0, 1, 2], [0, 0, 0], [0, 0, 0])
    calibrated = calibrate(points, np.array([4000, 1000, np.nan]), 1000)
    assert calibrated.intensity.tolist() == [32, 1, 1]
