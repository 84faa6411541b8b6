from dataclasses import replace

import numpy as np
import pytest

from tests.canopy.stands import first_plot, read_cloud, surfaces_of
from treespecies_app.core.grid import Raster
from treespecies_app.samples.plot_shift import find_shift


@pytest.fixture(scope="module")
def chm(site):
    return surfaces_of(read_cloud(site.lidar))[0].chm


@pytest.fixture(scope="module")
def trees(site):
    return first_plot(site)


@pytest.mark.parametrize("missing", [None, "diameter", "height"])
def test_a_shifted_plot_ends_where_the_unshifted_one_does(chm, trees, missing):
    if missing:
        trees = replace(trees, **{missing: np.full(len(trees), np.nan)})
    still = find_shift(trees, chm)
    moved = find_shift(replace(trees, x=trees.x + 4, y=trees.y - 3), chm)
    assert np.hypot(4 + moved.dx - still.dx, -3 + moved.dy - still.dy) < 1
    assert np.hypot(still.dx, still.dy) < 1.5
    assert moved.sure
    assert "clearly" in moved.verdict


def test_a_mirrored_plot_is_not_sure(chm, trees):
    assert not find_shift(replace(trees, x=2 * trees.x.mean() - trees.x), chm).sure


def test_hopeless_cases_say_why(chm, trees):
    flat = Raster(chm.grid, np.zeros_like(chm.values))
    cases = {
        "at least 5 trees": find_shift(trees.take(np.arange(3)), chm),
        "no canopy": find_shift(trees, flat),
        "no canopy under": find_shift(replace(trees, x=trees.x + 5000), chm),
        "plot column": find_shift(replace(trees, x=trees.x + 50 * np.arange(len(trees))), chm),
    }
    for reason, shift in cases.items():
        assert reason in shift.verdict
        assert (shift.dx, shift.dy, shift.sure) == (0, 0, False)
