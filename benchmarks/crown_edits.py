"""Times crown edits in surveys of several sizes, each against the first.

    python benchmarks/crown_edits.py --copies 3 30

An edit lasts until the project has its crowns, features, tree ids and labels. The same edits are
made in the first copy of each survey, so the ratio shows only what the rest of it costs. With
fewer than three copies an edit has other work: it lacks neighbours, and the network sees mirrors.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from survey import SOURCE, write_cloud, write_field

from treespecies_app.core.arrays import Array
from treespecies_app.core.inputs import Inputs
from treespecies_app.desktop.environment import settle_environment
from treespecies_app.project.project import Project

EDITS, TURNS = 20, 4
FIRST_COPY = 200  # m from the western edge


def made_project(work: Path, copies: int, source: Path) -> Project:
    lidar, folder = work / f"lidar-{copies}", work / f"project-{copies}"
    if not lidar.exists():
        write_cloud(source, copies, "files", lidar)
    project = Project.open(folder) if folder.exists() else Project.create(folder)
    project.configure(Inputs(lidar=(lidar,)))
    project.update(until="crowns")
    field = write_field(project.require_survey(), work / f"field-{copies}.csv")
    project.configure(Inputs(lidar=(lidar,), field=field))
    return project


def time_edit(project: Project, place: Array) -> tuple[float, float]:
    """Seconds and CPU seconds."""
    start, cpu = time.perf_counter(), time.process_time()
    project.edit.change_crowns("remove_top", [tuple(place)])
    project.update(until="crowns")
    return time.perf_counter() - start, time.process_time() - cpu


def measure(projects: list[Project]) -> None:
    crowns = projects[0].crowns
    first = np.flatnonzero(crowns.x < crowns.x.min() + FIRST_COPY)
    rows = first[np.linspace(0, len(first) - 1, EDITS + 2)[1:-1].astype(int)]
    places = np.column_stack([crowns.x[rows], crowns.y[rows]])
    # By turns, so that a busy machine slows all alike. A turn's first edit opens the files.
    turns = [
        [[time_edit(project, place) for place in turn][1:] for project in projects]
        for turn in np.array_split(places, TURNS)
    ]
    times = np.concatenate(turns, axis=1).swapaxes(0, 1)
    medians, ratios = np.median(times, axis=0), np.median(times / times[:, :1], axis=0)
    for project, (seconds, cpu), (ratio, cpu_ratio) in zip(projects, medians, ratios, strict=True):
        print(
            f"{len(project.crowns):9,} crowns: {seconds:.2f} s = {ratio:.2f} x the first; "
            f"{cpu:.3f} CPU s = {cpu_ratio:.2f} x"
        )
        for _ in places:
            project.edit.undo()
        project.close()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--copies", type=int, nargs="+", default=[3, 30])
    parser.add_argument("--source", type=Path, default=SOURCE, help="a folder of LAZ files")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the surveys for next time")
    options = parser.parse_args()
    settle_environment()  # as the window does
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
        work = (options.keep or Path(temporary)).resolve()
        work.mkdir(exist_ok=True)
        measure([made_project(work, copies, options.source) for copies in options.copies])


if __name__ == "__main__":
    main()
