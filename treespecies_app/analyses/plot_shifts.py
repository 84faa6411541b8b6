"""Finds the GPS shift of each of a project's field plots."""

from treespecies_app.core.boxes import around
from treespecies_app.core.errors import Refusal
from treespecies_app.core.field import FieldTrees
from treespecies_app.core.progress import Progress
from treespecies_app.project.project import Project
from treespecies_app.samples.plot_shift import MARGIN, PlotShift, find_shift
from treespecies_app.survey.crown_map import CrownMap

__all__ = ["PlotShift", "find_plot_shifts", "survey_and_trees"]

_MOST_CELLS = 10_000_000  # more than the widest plot has at the finest cell size


def find_plot_shifts(project: Project, progress: Progress) -> dict[str, PlotShift]:
    """By plot name, from where the trees are now. Nothing is moved."""
    survey, trees = survey_and_trees(project)
    plots, shifts = sorted(set(trees.plot)), {}
    for done, plot in enumerate(plots):
        progress.step("Fitting the plots to the canopy", done, len(plots))
        members = trees.take(trees.plot == plot)
        chm = survey.raster("chm", around(members.x, members.y).grown(MARGIN), _MOST_CELLS)
        shifts[plot] = find_shift(members, chm)
    return shifts


def survey_and_trees(project: Project) -> tuple[CrownMap, FieldTrees]:
    """What it takes to compare the field with the canopy, or a refusal."""
    survey, trees = project.require_survey(), project.field
    if not survey.has_canopy:
        raise Refusal(
            project.folder, "The project has no canopy heights.", "Add a point cloud or a CHM."
        )
    if trees is None:
        raise Refusal(project.folder, "The project has no field trees.", "Add a field table.")
    return survey, trees
