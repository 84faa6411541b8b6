"""Intensity is brought to one scale, and true differences between stands stay."""

import json

import laspy
import numpy as np
import pytest

from tests.survey.helpers import survey_of, warned
from tests.survey.scenes import TREES, WEST, Scene

RULES = {"segmenter": "rules", "smoothing": 0.7}


def stand(path, gain=1.0, leaves=100, soil=180, seed=0, **more):
    scene = Scene(seed=seed).trees()
    intensity = np.where(scene.classes == 2, soil, leaves) * scene.random.uniform(
        0.7, 1.3, len(scene.x)
    )
    return scene.write(
        path, intensity=intensity * (gain(scene) if callable(gain) else gain), **more
    )


def east_over_west(folder, **settings):
    survey = survey_of(folder / "tiles", folder / "survey", **RULES, **settings)
    mean, east = survey.features.column("imean"), survey.crowns.x > WEST + 100
    return mean[east].mean() / mean[~east].mean(), survey


@pytest.mark.parametrize(
    ("other", "ratio"),
    [
        ({"gain": 1.5}, 1),
        ({"gain": 0.6}, 1),
        ({"gain": 1.5, "point_source_id": 7}, 1),
        ({"gain": 256}, 1),
        ({"leaves": 150}, 1.5),
        ({"leaves": 50, "gain": 1.5}, 0.5),
    ],
)
def test_another_flight_is_levelled_and_another_stand_is_not(tmp_path, other, ratio):
    stand(tmp_path / "tiles/a.las", point_source_id=other.get("point_source_id", 0))
    stand(tmp_path / "tiles/b.las", seed=1, east=200, **other)
    found, survey = east_over_west(tmp_path)
    assert found == pytest.approx(ratio, rel=0.04)
    assert warned(survey, "Intensity is", "ed by 1" if other.get("gain") != 256 else "by 256") == (
        "gain" in other
    )


def test_where_nothing_tells_it_stays_with_a_warning(tmp_path):
    stand(tmp_path / "tiles/a.las")
    stand(tmp_path / "tiles/b.las", soil=280, east=200)
    ratio, survey = east_over_west(tmp_path)
    assert ratio == pytest.approx(1) and warned(survey, "Intensity differs from the rest")


def test_recorded_intensity_stays_as_it_is(tmp_path):
    stand(tmp_path / "tiles/a.las")
    stand(tmp_path / "tiles/b.las", 1.5, east=200)
    assert east_over_west(tmp_path, intensity="recorded")[0] == pytest.approx(1.5, rel=0.01)


@pytest.mark.parametrize("attribute", ["point_source_id", "scanner_channel"])
def test_lines_and_channels_are_levelled_where_they_overlap(tmp_path, attribute):
    scene = Scene().trees()
    second = scene.x + np.random.default_rng(5).uniform(-24, 24, len(scene.x)) > 33
    path = stand(tmp_path / "a.las", 1 + 0.5 * second, **{attribute: 1 + second})
    survey = survey_of(path, tmp_path, **RULES)
    mean = survey.features.column("imean")
    assert mean.max() / mean.min() < 1.08
    view = survey.crown_points(int(survey.crowns.x.argmax()))
    assert view.points.intensity.mean() == pytest.approx(mean.mean(), rel=0.08)


@pytest.mark.parametrize("gain", [0.6, 1.5, 257])
def test_a_survey_takes_the_scale_of_a_saved_model(tmp_path, gain):
    first = survey_of(stand(tmp_path / "a.las"), tmp_path / "a", **RULES)
    profile = json.dumps(first.manifest.decided["intensity"])
    second = survey_of(
        stand(tmp_path / "b.las", gain), tmp_path / "b", model_intensity=profile, **RULES
    )
    np.testing.assert_allclose(*(s.features.column("imean") for s in (first, second)), rtol=0.02)


def test_channels_colours_and_infrared_become_features(tmp_path):
    scene = Scene().trees()
    channel, north = np.arange(len(scene.x)) % 2, (scene.y > 14) & (scene.classes == 5)
    leaves = np.where(channel == north, 100, 300)
    path = scene.write(
        tmp_path / "a.laz",
        scanner_channel=channel,
        intensity=np.where(scene.classes == 2, 200, leaves),
        **{"red": 20_000, "green": 20_000 + 20_000 * north, "nir": 100 + 100 * north},
    )
    assert laspy.read(path).header.point_format.id == 8
    survey = survey_of(path, tmp_path / "a", **RULES)
    is_north = survey.crowns.y % 1000 > 14
    assert is_north.sum() * 2 == len(TREES)
    for name, values in {
        "channel0_imean": (100, 300),
        "point_green": (78, 156),
        "point_nir": (100, 200),
    }.items():
        np.testing.assert_allclose(survey.features.column(name), np.take(values, is_north * 1))
    plain = survey_of(stand(tmp_path / "b.las", nir=0), tmp_path / "b", **RULES)
    assert not {"colour", "infrared", "channels"} & set(plain.features.sets)
