import shutil
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=60,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")

DATA = (Path(__file__).resolve().parents[2] / "shared" / "data").resolve()


class Site(NamedTuple):
    lidar: Path
    field: Path
    is_steep: bool


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Which tests stay in one process, when there are several.

    Windows on one screen take the keyboard from each other, and a file's tests share fixtures.
    """
    for item in items:
        group = "windows" if "qapp" in item.fixturenames else item.path.stem
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture(scope="session", autouse=True)
def own_cache_folder(tmp_path_factory):
    """Working copies and known clusters stay out of the user's own cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip("needs the real data in ../shared/data, which is not part of the repository")
    return DATA


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """The files of a simulated forest of 100 m by 100 m. Tests do not change them."""
    from treespecies_app.simulate.forest import write_forest

    return write_forest(tmp_path_factory.mktemp("simulated"), trees=300, image=False)


@pytest.fixture(scope="session", params=["simulated", "chablais"])
def site(request):
    """A cloud and its field table: simulated, and real where the data is at hand."""
    if request.param == "simulated":
        files = request.getfixturevalue("simulated")
        return Site(files.lidar, files.field, is_steep=False)
    folder = request.getfixturevalue("data") / request.param
    return Site(folder / "lidar", folder / "field.csv", is_steep=True)


@pytest.fixture(scope="session")
def demo_folder(tmp_path_factory):
    """A small simulated forest with crowns, labels and a model. Tests change only copies of it."""
    from treespecies_app.core.progress import Progress
    from treespecies_app.workflow.demo import make_demo

    with make_demo(tmp_path_factory.mktemp("demo") / "project", Progress(), trees=150) as project:
        return project.folder


@pytest.fixture
def demo_copy(demo_folder, tmp_path):
    return shutil.copytree(demo_folder, tmp_path / "demo")


@pytest.fixture
def demo_project(demo_copy):
    from treespecies_app.project.project import Project

    with Project.open(demo_copy) as project:
        yield project
