import shutil

import pytest

from tests.inventory.plantation import write_plantation
from treespecies_app.cli.main import main


@pytest.fixture(scope="session")
def plantation(tmp_path_factory):
    """Call it with the map unit for the folder of an exported project. Tests change only copies."""
    made = {}

    def project_in(unit=1.0):
        if unit not in made:
            folder = tmp_path_factory.mktemp("plantation")
            assert (
                main(["run", *write_plantation(folder, unit), "--out", str(folder / "project")])
                == 0
            )
            made[unit] = folder / "project"
        return made[unit]

    return project_in


@pytest.fixture
def own_plantation(plantation, tmp_path):
    return shutil.copytree(plantation(), tmp_path / "project")
