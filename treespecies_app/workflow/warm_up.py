"""Compiles and loads the kernels ahead of the first run, by running them on a few trees."""

import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import laspy

from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats.lidar import open_lidar
from treespecies_app.simulate.forest import write_forest
from treespecies_app.survey.job import SurveyJob
from treespecies_app.survey.run import run_survey

_CANCEL_CHECK = 0.1  # s


def warm_up(progress: Progress) -> None:
    """For a background thread. Cancelling stops it promptly, and what is compiled stays cached.

    numba compiles in Python and cannot be interrupted, which would slow the window and delay its
    closing. So a child process fills the cache, and this one only loads from it.
    """
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        _in_child(Path(folder) / "child", progress)
        _rehearse(Path(folder), progress, thorough=False)


def _in_child(folder: Path, progress: Progress) -> None:
    program = ["--warm-up"] if getattr(sys, "frozen", False) else ["-m", __name__]
    child = subprocess.Popen(
        [sys.executable, *program, str(folder)],
        cwd=Path(__file__).parents[2],  # where this very package is found
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    try:
        while child.returncode is None:
            progress.check()
            with suppress(subprocess.TimeoutExpired):
                child.wait(_CANCEL_CHECK)
    finally:
        child.kill()
        child.wait()


def _rehearse(folder: Path, progress: Progress, thorough: bool) -> None:
    cloud = write_forest(folder, trees=12, image=False).lidar
    if thorough:  # older point formats have a kernel of their own
        laspy.convert(laspy.read(cloud), point_format_id=1).write(folder / "older.laz")
        open_lidar([folder / "older.laz"], ReadingSettings(), progress)
    job = SurveyJob((cloud,), settings=Settings().changed({"workers": 1}))
    survey = run_survey(job, folder / "survey", progress)
    survey.points(survey.bounds, 1000, progress)
    survey.preview(survey.bounds, job.settings.crowns)
    if thorough:
        others = job.settings.changed({"ground": "classify", "segmenter": "dalponte"})
        run_survey(replace(job, settings=others), folder / "survey", progress)


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(10)
    _rehearse(Path(sys.argv[1]), Progress(), thorough=True)
