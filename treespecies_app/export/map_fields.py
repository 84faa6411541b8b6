"""Crowns as they leave the project: in the data's own CRS, with the user's attributes."""

import numpy as np
import shapely

from treespecies_app.analyses.inventory.figures import tree_figures
from treespecies_app.analyses.inventory.stands import has_stands
from treespecies_app.core.arrays import Array
from treespecies_app.formats.crs import from_frame
from treespecies_app.project.crown_table import crown_table
from treespecies_app.project.project import Project


def map_fields(project: Project, rows: Array) -> dict[str, Array]:
    fields = in_map_crs(project, crown_table(project, rows)) | tree_figures(project, rows)
    fields = joined(fields, project.require_survey().attribute_fields(rows))
    given = project.state.sources.given
    if given is None or not np.array_equal(given.outlines.boxes, project.crowns.outlines.boxes):
        return fields
    if "stand" in map(str.lower, given.attributes) and not has_stands(project):
        del fields["stand"]  # the user's own says more
    return joined(fields, {name: values[rows] for name, values in given.attributes.items()})


def map_shapes(project: Project) -> Array:
    survey = project.require_survey()
    shapes = survey.crowns.outlines.shapes()
    return shapely.transform(
        shapes, lambda xy: np.column_stack(from_frame(xy[:, 0], xy[:, 1], survey.frame))
    )


def joined(ours: dict[str, Array], theirs: dict[str, Array]) -> dict[str, Array]:
    """Both sets of columns; one of theirs that has a name of ours gets a prefix."""
    both = dict(ours)
    for name, values in theirs.items():
        while name.lower() in map(str.lower, both):
            name = f"in_{name}"
        both[name] = values
    return both


def in_map_crs(project: Project, columns: dict[str, Array]) -> dict[str, Array]:
    x, y = from_frame(columns["x"], columns["y"], project.require_survey().frame)
    return columns | {"x": x, "y": y}
