"""Makes a project of any number of crowns by repeating one simulated forest side by side."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from made_up_survey import write_survey

from treespecies_app.core.crowns import Crowns, Outlines, place_keys
from treespecies_app.core.grid import Raster
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.progress import Progress
from treespecies_app.formats.lidar_writer import write_points
from treespecies_app.project.crown_table import crown_table
from treespecies_app.project.project import Project
from treespecies_app.simulate.forest import write_forest
from treespecies_app.survey.crown_map import CrownMap


def make_large_project(folder: Path, crowns: int, labels: int) -> None:
    """Only the copy in the middle has points and field trees; the other labels are scattered."""
    random = np.random.default_rng(0)
    with Project.create(folder) as project:
        _run_on_a_level_forest(project)
        small = project.require_survey()
        species = crown_table(project, np.arange(len(small.crowns)))["species"]
        chm = small.raster("chm", small.bounds, math.inf)
        shifts = _shifts(math.ceil(crowns / len(small.crowns)), max(chm.grid.shape))
        many, original = _repeated(small, shifts * chm.grid.cell, crowns)
        features = small.features.take(original)
        spread = np.nan_to_num(np.nanstd(small.features.values, axis=0))
        features.values[:] += 0.2 * spread * random.standard_normal(features.values.shape, "f4")
        job = project.steps.survey_job()
        write_survey(project.results / "survey", job, many, features, _canopies(chm, shifts))
    with Project.open(folder) as project:
        rows = random.choice(len(many), max(labels - len(project.labels), 0), replace=False)
        for name in project.labels.classes:
            project.edit.label(rows[species[original[rows]] == name], name)
        project.update()
        project.configure(settings={"model": "auto"})


def _run_on_a_level_forest(project: Project) -> None:
    """The made-up survey has its ground at zero, so the points must have too."""
    files = write_forest(project.folder / "forest", image=False)
    project.configure(Inputs(lidar=(files.lidar,), field=files.field), {"model": "forest"})
    project.update(until="crowns")
    survey, level = project.require_survey(), files.lidar.with_name("level.laz")
    parts = ((replace(part.points, z=part.height), {}) for part in survey.all_points(Progress()))
    write_points(level, survey.frame, parts)
    project.configure(replace(project.inputs, lidar=(level,)))
    project.update()


def _shifts(copies: int, side: int) -> np.ndarray:
    """Cells east and north, filling a square from the middle outwards."""
    reach = math.ceil(copies**0.5 / 2)
    steps = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
    return steps[np.argsort(np.abs(steps).max(axis=1), kind="stable")[:copies]] * side


def _repeated(survey: CrownMap, shifts: np.ndarray, count: int) -> tuple[Crowns, np.ndarray]:
    """The crowns, and for each the row that it is a copy of."""
    crowns, shapes, parts = survey.crowns, survey.crowns.outlines.shapes(), []
    for shift in shifts:
        x, y = crowns.x + shift[0], crowns.y + shift[1]
        outlines = Outlines.from_shapes(shapely.transform(shapes, shift.__add__))
        parts.append(Crowns(place_keys(x, y), x, y, crowns.height, crowns.area, outlines))
    joined = Crowns.concatenate(parts)
    order = np.argsort(joined.keys[:count])
    return joined.take(order), order % len(crowns)


def _canopies(chm: Raster, shifts: np.ndarray) -> Iterator[Raster]:
    grid = chm.grid
    for east, north in shifts.tolist():
        moved = replace(
            grid, west_index=grid.west_index + east, north_index=grid.north_index + north
        )
        yield Raster(moved, chm.values)
