"""Running and comparing surveys, and cutting a cloud into files."""

import laspy
import numpy as np

from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.survey.job import SurveyJob
from treespecies_app.survey.run import run_survey


def job_of(lidar, edits=(), given=None, trajectory=None, **settings):
    return SurveyJob((lidar,), trajectory, given, None, Settings().changed(settings), tuple(edits))


def survey_of(lidar, folder, progress=None, on_tile=None, **more):
    return run_survey(job_of(lidar, **more), folder, progress or Progress(), on_tile)


def assert_same_crowns(survey, expected):
    assert len(expected.crowns) > 100
    for column, other in zip(survey.crowns.columns(), expected.crowns.columns(), strict=True):
        np.testing.assert_array_equal(column, other)
    np.testing.assert_array_equal(survey.crowns.outlines.wkb, expected.crowns.outlines.wkb)
    assert survey.features.names == expected.features.names
    np.testing.assert_array_equal(survey.features.values, expected.features.values)


def write_part(cloud, rows, path):
    part = laspy.LasData(cloud.header.copy(), cloud.points[rows].copy())
    part.update_header()
    path.parent.mkdir(exist_ok=True)
    part.write(path)
    return path


def write_squares(cloud, folder, across, overlap=0.0):
    """Cut the cloud into `across` by `across` files."""
    x, y = np.asarray(cloud.x), np.asarray(cloud.y)
    west, south = (np.linspace(v.min(), v.max() + 0.01, across + 1) for v in (x, y))
    for column, row in np.ndindex(across, across):
        inside = (x >= west[column] - overlap) & (x < west[column + 1] + overlap)
        inside &= (y >= south[row] - overlap) & (y < south[row + 1] + overlap)
        write_part(cloud, inside, folder / f"{column}_{row}.laz")
    return folder


def record_calls(monkeypatch, module, name):
    """The list that will receive the arguments of each call of `module.name`."""
    calls, function = [], getattr(module, name)

    def recording(*args):
        calls.append(args)
        return function(*args)

    monkeypatch.setattr(module, name, recording)
    return calls


def warned(survey, *words):
    return any(all(word in warning for word in words) for warning in survey.warnings)
