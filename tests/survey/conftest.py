import laspy
import pytest

from tests.survey.helpers import survey_of
from treespecies_app.simulate.forest import write_forest


@pytest.fixture(scope="session")
def forest_file(tmp_path_factory):
    """A simulated forest of 100 m by 100 m."""
    return write_forest(tmp_path_factory.mktemp("forest"), trees=300, image=False).lidar


@pytest.fixture(scope="session")
def clean(forest_file, tmp_path_factory):
    """The survey of that one file, with default settings."""
    return survey_of(forest_file, tmp_path_factory.mktemp("clean"))


@pytest.fixture
def cloud(forest_file):
    return laspy.read(forest_file)
