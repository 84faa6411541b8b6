import configparser
import os
import shlex
import subprocess
import sys

import pytest

from treespecies_app.cli.main import main


@pytest.mark.skipif(sys.platform != "linux", reason="the menu entry is for Linux")
def test_the_menu_entry_starts_the_program_and_can_be_removed(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    assert main(["install-desktop"]) == 0
    parser = configparser.ConfigParser(interpolation=None)
    parser.read(tmp_path / "applications" / "treespecies.desktop")
    entry = parser["Desktop Entry"]
    command = shlex.split(entry["Exec"].replace("%f", "--version"))
    assert subprocess.check_output(command, text=True).startswith("treespecies 0.")
    file_type = (tmp_path / "mime" / "packages" / "treespecies.xml").read_text()
    assert entry["MimeType"].rstrip(";") in file_type
    assert main(["install-desktop", "--remove"]) == 0
    assert not list(tmp_path.rglob("treespecies.*"))


def test_the_variables_of_another_gis_are_ignored(demo_folder, tmp_path):
    (tmp_path / "proj.db").write_text("of another version")
    foreign = dict.fromkeys(("PROJ_LIB", "PROJ_DATA", "GDAL_DATA"), str(tmp_path))
    command = [sys.executable, "-m", "treespecies_app", "export", demo_folder]
    result = subprocess.run(
        [*command, "--map", tmp_path / "map.gpkg"], env=os.environ | foreign, capture_output=True
    )
    assert result.returncode == 0, result.stderr
    assert b"PROJ" not in result.stderr


def test_scipy_works_without_its_docstrings():
    script = """
from treespecies_app.desktop.environment import drop_scipys_docstrings
drop_scipys_docstrings()
from scipy import fft, linalg, ndimage, optimize, sparse, spatial, special, stats
assert special.softmax([0, 0])[0] == 0.5
from scipy._lib._docscrape import FunctionDoc
assert not FunctionDoc(linalg.cholesky)["Parameters"]
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_numpys_tools_load_only_when_used():
    script = """
import sys
from treespecies_app.desktop.environment import postpone_numpy_tools
postpone_numpy_tools()
import numpy, scipy.ndimage
assert "numpy.f2py" not in sys.modules
assert numpy.f2py.get_include is sys.modules["numpy.f2py"].get_include
"""
    subprocess.run([sys.executable, "-c", script], check=True)
