import json
from dataclasses import asdict, replace

import pytest

from tests.canopy.stands import cones, crowns_of, read_cloud, unclassified
from treespecies_app.canopy.learned import kind_of_heights
from treespecies_app.canopy.plan import CrownPlan, plan_crowns
from treespecies_app.core.errors import Question, Refusal
from treespecies_app.core.settings import Settings
from treespecies_app.core.settings.crowns import CrownSettings, window_rows


def plan_of(*sample, **settings):
    return plan_crowns(CrownSettings(**{"segmenter": "rules", **settings}), sample)


def test_the_rules_follow_density_and_slope():
    dense, sparse = plan_of(cones()), plan_of(cones(side=60, density=1, rise=0.6))
    assert dense.density == pytest.approx(16, rel=0.1)
    assert (dense.cell, dense.segmenter, dense.tops_on) == (0.5, "watershed", "heights")
    assert sparse.slope == pytest.approx(31, abs=2)
    assert (sparse.cell, sparse.segmenter, sparse.tops_on) == (1.0, "dalponte", "surface")
    assert sparse.smoothing > dense.smoothing
    assert not dense.notes()
    assert "only the larger trees" in sparse.notes()[0]


@pytest.mark.parametrize(
    ("density", "raster_cell", "kind"),
    [(16, 0, "dense"), (3, 0, "sparse"), (1, 0, "sparse"), (16, 0.5, "fine"), (16, 1, "coarse")],
)
def test_the_network_follows_how_the_heights_were_measured(density, raster_cell, kind):
    plan = plan_of(cones(side=60, density=density), segmenter="auto")
    assert kind_of_heights(replace(plan, raster_cell=raster_cell)) == kind


@pytest.mark.parametrize("prepare", [unclassified, lambda points: points])
def test_a_normalised_cloud_is_recognised(prepare):
    points = prepare(cones(base=0))
    assert plan_of(points).ground == "normalised"
    assert sorted(crowns_of(points).tile.crowns.height) == pytest.approx([12, 18, 20], abs=0.5)


def test_low_land_is_not_taken_for_normalised():
    assert plan_of(cones(base=1)).ground == "file"
    assert plan_of(cones(base=-1, rise=0.05)).ground == "file"


def test_ground_is_classified_when_one_file_lacks_it():
    assert plan_of(cones(), unclassified(cones())).ground == "classify"


def test_asking_for_a_missing_ground_class_is_a_question():
    with pytest.raises(Question, match="no returns classified as ground"):
        plan_of(unclassified(cones()), ground="file")


def test_plan_survives_json_and_keeps_its_rasters_under_new_settings(site):
    plan = plan_of(read_cloud(site.lidar))
    assert CrownPlan(**json.loads(json.dumps(asdict(plan)))) == plan
    assert plan.with_settings(CrownSettings(smoothing=1, cell_size=2)) == replace(plan, smoothing=1)
    assert ("surface model" in plan.describe()) == site.is_steep


def test_the_network_is_the_default_unless_a_rule_is_tuned():
    assert plan_of(cones(), segmenter="auto").segmenter == "learned"
    assert plan_of(cones(), segmenter="auto", smoothing=1).segmenter == "watershed"
    assert plan_of(cones(), segmenter="learned", smoothing=1).segmenter == "learned"


def test_buffer_grows_with_the_settings():
    assert plan_of(cones(), max_crown_radius=25).buffer > 2 * 25 > plan_of(cones()).buffer


def test_window_table_is_sorted():
    assert window_rows("30:4; 2:1.5") == [(2, 1.5), (30, 4)]


@pytest.mark.parametrize("text", ["", "3", "2:a", "2:0", "2:nan", "2:1, 2:3", "2:500"])
def test_bad_window_table_is_refused(text):
    with pytest.raises(Refusal, match="height:circle diameter"):
        Settings().changed({"top_window": text})
