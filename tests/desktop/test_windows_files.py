import os
import shutil
from pathlib import Path

import pytest

from treespecies_app.cache.atomic import replacing
from treespecies_app.core.errors import Refusal
from treespecies_app.core.paths import extended
from treespecies_app.project.project import Project


def test_only_long_paths_get_the_prefix():
    long = "a" * 200
    assert extended(rf"C:\{long}", 50) == rf"C:\{long}"
    assert extended(rf"C:\{long}", 60) == rf"\\?\C:\{long}"
    assert extended(rf"\\server\share\{long}", 60) == rf"\\?\UNC\server\share\{long}"
    assert extended(rf"\\?\C:\{long}", 60) == rf"\\?\C:\{long}"


@pytest.mark.parametrize("refusals", [2, 99])
def test_a_file_held_for_a_moment_is_waited_for(tmp_path, monkeypatch, refusals):
    (tmp_path / "a.txt").write_text("old")
    replace, tries = Path.replace, []

    def held(source, target):
        tries.append(source)
        if len(tries) > refusals:
            return replace(source, target)
        error = PermissionError(13, "in use")
        error.winerror = 32
        raise error

    def write():
        with replacing(tmp_path / "a.txt") as temporary:
            temporary.write_text("new")

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr("time.sleep", lambda _: None)
    if refusals == 2:
        write()
    else:
        with pytest.raises(Refusal, match="another program holds it"):
            write()
    assert (tmp_path / "a.txt").read_text() == ("new" if refusals == 2 else "old")


def test_a_copy_with_new_times_is_up_to_date_unless_a_file_differs(demo_folder, tmp_path):
    copy = shutil.copytree(demo_folder, tmp_path / "copy", copy_function=shutil.copyfile)
    with Project.open(copy) as project:
        assert not project.crowns_are_stale
        assert not project.run_is_stale
        project.update()
        image = project.inputs.images[0]
    data = bytearray(image.read_bytes())
    data[len(data) // 2] ^= 1
    image.write_bytes(data)
    os.utime(image, (2e9, 2e9))
    with Project.open(copy) as project:
        assert project.crowns_are_stale
