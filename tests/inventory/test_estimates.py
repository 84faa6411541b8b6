import numpy as np
import pytest
import shapely
from pytest import approx

from tests.crowns import field_trees, round_crowns
from treespecies_app.core.crowns import Outlines
from treespecies_app.core.settings.inventory import Constants
from treespecies_app.core.stands import Stands
from treespecies_app.inventory.diameters import (
    CrownSizes,
    fit_diameters,
    interval_factor,
    published_diameter,
)
from treespecies_app.inventory.equations import Stems
from treespecies_app.inventory.field_plots import field_plots, look_complete, plot_outline
from treespecies_app.inventory.hidden_trees import growing_space
from treespecies_app.inventory.stand_table import MappedTrees, calibrate, stand_tables


def made_up(count, seed):
    """Stems are 30 % thicker than published, and thicker still with the first feature."""
    random = np.random.default_rng(seed)
    height, area = random.uniform(10, 30, count), random.uniform(5, 40, count)
    features = random.standard_normal((count, 8)).astype("f4")
    scatter = np.exp(0.15 * features[:, 0] + random.normal(0, 0.1, count))
    features[:, 5], features[:, 6], features[::3, 7] = np.nan, 1, np.inf
    return CrownSizes(height, area, features), 1.3 * published_diameter(height, area) * scatter


def test_many_diameters_are_learnt_and_few_lean_on_the_allometry():
    new, truth = made_up(1000, 1)
    published = published_diameter(new.height, new.area)
    many, few = (fit_diameters(*made_up(count, 0)).predict(new) for count in (200, 2))
    errors = [np.sqrt(np.mean((each - truth) ** 2)) for each in (many, few, published)]
    assert errors[0] < 0.45 * errors[2]
    assert errors[1] < errors[2]
    assert np.corrcoef(few, published)[0, 1] > 0.95
    factor = interval_factor(truth[:500], many[:500])
    assert (np.abs(np.log(truth / many))[500:] < np.log(factor)).mean() == approx(0.95, abs=0.03)


def test_without_heights_diameters_are_learnt_from_the_rest():
    crowns, truth = made_up(200, 0)
    crowns.height[:] = np.nan
    assert np.corrcoef(fit_diameters(crowns, truth).predict(crowns), truth)[0, 1] > 0.65


def test_a_plots_area_follows_from_its_stems():
    random = np.random.default_rng(0)
    areas = [plot_outline(*random.uniform(0, 20, (2, 40))).area for _ in range(100)]
    assert np.mean(areas) == approx(400, rel=0.04)
    rows = 3.0 * np.indices((7, 7)).reshape(2, -1)
    assert plot_outline(*rows).area == approx(21**2, rel=0.02)


@pytest.mark.parametrize("heights_known", [True, False])
def test_only_crowns_like_those_of_complete_plots_are_calibrated(heights_known):
    random = np.random.default_rng(0)
    places = [(x, y) for x in range(3, 60, 6) for y in range(3, 60, 6)]
    old, young = (25, 6) if heights_known else (np.nan, np.nan)
    crowns = round_crowns(
        *((x + by, y, 3, h) for x, y in places for by, h in ((0, old), (60, young)))
    )
    trees = field_trees(
        *(
            (x + by, y + by, "", np.nan, d)
            for x, y in places
            for by, d in ((0, 30), (random.uniform(-3, 3), 12))
        )
    )
    mapped = shapely.box(0, 0, 120, 60)
    plots = field_plots(trees, crowns, mapped)
    assert look_complete(plots, crowns)
    assert not look_complete(field_plots(trees.take(trees.diameter > 20), crowns, mapped), crowns)
    own = Stems(np.zeros(200, int), np.full(200, 30.0), crowns.height)
    given = MappedTrees(crowns, own, ("",), [Constants()], mapped)
    space = growing_space(crowns.x, crowns.y, crowns.area)
    calibration = calibrate(given, plots, Stems(own.species, trees.diameter, trees.height), space)
    halves = Outlines.from_shapes(shapely.box([0, 60], 0, [60, 120], 60))
    plain, table = stand_tables(
        Stands(np.array(["old", "young"], object), halves), given, calibration
    )
    assert plain.figures["trees"][:, -1].tolist() == [100, 100]
    assert table.figures["trees"][:, -1] == approx([200, 100 if heights_known else 200], rel=0.1)
    assert table.calibrated_share.tolist() == [1, 0 if heights_known else 1]
    assert np.isfinite(table.figures["volume_m3_ha"]).all() == heights_known
    before, after = calibration.check.mean_errors("trees")
    assert after < 0.1 < 0.45 < before
