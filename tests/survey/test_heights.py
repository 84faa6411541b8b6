"""Heights are right, or the user is asked."""

from dataclasses import replace

import laspy
import numpy as np
import pytest

from tests.formats.images.making import write_image
from tests.survey.helpers import job_of, survey_of, warned, write_part
from tests.survey.scenes import SOUTH, WEST, Scene, assert_trees
from treespecies_app.core.errors import Question, Refusal
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.progress import Progress
from treespecies_app.survey.run import run_survey

RULES = {"segmenter": "rules", "smoothing": 0.7}
CLOSED = [(x, y) for x in range(3, 36, 6) for y in range(3, 36, 6)]


def flat(x, y):
    return 0 * x


@pytest.mark.parametrize("east", [0, 66, 500])
def test_tiles_of_heights_among_tiles_of_elevations_are_named(tmp_path, east):
    Scene().trees().write(tmp_path / "tiles/a.las")
    Scene(terrain=flat).trees().write(tmp_path / "tiles/b.las", east=east)
    with pytest.raises(Refusal, match=r"heights above ground \(b.las\)"):
        survey_of(tmp_path / "tiles", tmp_path, **RULES)


def test_tiles_that_share_a_name_are_told_apart_by_their_folders(tmp_path):
    (tmp_path / "tiles").mkdir()
    Scene().trees().write(tmp_path / "tiles/raw/a.las")
    Scene(terrain=flat).trees().write(tmp_path / "tiles/normalised/a.las", east=500)
    with pytest.raises(Refusal, match=r"ground \(.*normalised.a.las\).*elevations \(.*raw.a.las\)"):
        survey_of(tmp_path / "tiles", tmp_path, **RULES)


@pytest.mark.parametrize("code", [1, 5])
def test_heights_without_their_ground_are_asked_about(tmp_path, code):
    las = laspy.read(Scene(terrain=flat).trees(code=code).write(tmp_path / "a.las"))
    path = write_part(las, np.asarray(las.z) > 2, tmp_path / "vegetation.las")
    with pytest.raises(Question, match="No ground is seen") as asked:
        survey_of(path, tmp_path, **RULES)
    assert asked.value.setting == "ground"
    assert_trees(survey_of(path, tmp_path, ground="normalised", **RULES))


def test_low_flat_land_is_not_asked_about(tmp_path):
    scene = Scene(terrain=lambda x, y: 2 + 0 * x).trees()
    assert_trees(survey_of(scene.write(tmp_path / "a.las", recode=np.ones_like), tmp_path, **RULES))


def test_stray_returns_do_not_hide_the_ground_of_a_small_plot(tmp_path):
    scene = Scene(side=30).trees([(15, 15)])
    for x, y in ((7, 7), (22, 12), (12, 22), (27, 22)):
        scene.z[np.argmin(np.hypot(scene.x - x, scene.y - y))] -= 100
    survey = survey_of(scene.write(tmp_path / "a.las", recode=np.ones_like), tmp_path, **RULES)
    assert not warned(survey, "No ground is seen")


@pytest.fixture
def closed(tmp_path):
    scene = Scene(side=36).trees(CLOSED, radius=4.5, noise=0.1)
    return scene.write(tmp_path / "a.las", echoes=False, recode=np.zeros_like)


def with_terrain(lidar, offset=0, west=WEST):
    values = np.tile(300 + offset + 0.02 * (np.arange(36) + 0.5), (36, 1))[..., None]
    dtm = write_image(lidar.with_name("dtm.tif"), values, west, SOUTH + 36, crs="EPSG:32632")
    job = replace(job_of(lidar, **RULES), rasters=Inputs(dtm=(dtm,)))
    return run_survey(job, lidar.parent, Progress())


def test_a_closed_canopy_needs_a_terrain_model(closed, tmp_path):
    assert warned(survey_of(closed, tmp_path, **RULES), "No ground is seen", "--dtm")
    survey = with_terrain(closed)
    assert_trees(survey, CLOSED)
    assert not warned(survey, "No ground is seen")
    assert warned(with_terrain(closed, west=WEST + 12), "terrain model misses")


@pytest.mark.parametrize(
    ("more", "words"), [({"offset": 48}, "vertical datum"), ({"west": WEST + 900}, "does not lie")]
)
def test_a_terrain_model_that_does_not_fit_is_refused(closed, more, words):
    with pytest.raises(Refusal, match=words):
        with_terrain(closed, **more)


def test_a_scan_without_return_numbers_is_not_taken_for_photogrammetry(data, tmp_path):
    survey = survey_of(data / "cases/other-formats/cloud.xyz", tmp_path, **RULES)
    assert warned(survey, "Ground was classified")
    assert not warned(survey, "No ground is seen")
