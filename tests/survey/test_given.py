"""Polygons from a file, in place of delineated crowns."""

import numpy as np
import shapely

from tests.survey.helpers import survey_of, warned
from treespecies_app.core.crowns import Outlines
from treespecies_app.core.frame import MapFrame
from treespecies_app.core.progress import Progress
from treespecies_app.survey.job import SurveyJob
from treespecies_app.survey.run import run_survey


def test_polygons_keep_their_order_and_do_not_depend_on_tiles(forest_file, clean, tmp_path):
    rows = np.random.default_rng(0).permutation(len(clean.crowns))
    west, south, _, _ = clean.bounds
    far = shapely.box(west - 5000, south, west - 4996, south + 4)
    given = Outlines.from_shapes([far, *clean.grown_outlines(rows).shapes()])
    survey = survey_of(forest_file, tmp_path / "small", given=given, tile_size=60)
    other = survey_of(forest_file, tmp_path / "large", given=given)
    np.testing.assert_array_equal(survey.features.values, other.features.values)
    np.testing.assert_array_equal(survey.crowns.keys, np.arange(len(given)))
    np.testing.assert_array_equal(survey.crowns.outlines.wkb, given.wkb)
    assert np.median(np.abs(survey.crowns.height[1:] - clean.crowns.height[rows])) < 0.1
    assert np.isnan(survey.crowns.height[0]) and np.isnan(survey.features.values[0]).all()
    assert warned(survey, "1 of the given crowns")
    view = survey.crown_points(1)
    assert len(view.height) > 5
    assert shapely.intersects_xy(given.shapes()[1], view.points.x, view.points.y).all()


def test_polygons_without_lidar(tmp_path):
    given = Outlines.from_shapes([shapely.box(10, 0, 14, 4), shapely.box(0, 0, 2, 2)])
    frame = MapFrame(name="a frame")
    survey = run_survey(SurveyJob(given=given, frame=frame), tmp_path, Progress())
    assert (survey.has_points, survey.frame, survey.bounds) == (False, frame, (0, 0, 14, 4))
    assert survey.crowns.area.tolist() == [16, 4]
    assert survey.crowns.x.tolist() == [12, 1]
    assert survey.features.values.shape == (2, 0)
    assert np.isnan(survey.raster("chm", survey.bounds, 1000).values).all()
    assert not len(survey.points(survey.bounds, 1000, Progress()).points)
    assert not list(survey.all_points(Progress()))
