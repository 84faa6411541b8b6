"""From what a user reads off the exported map to the project's own rows and places."""

from collections.abc import Sequence

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import row_of_id
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds
from treespecies_app.formats.crs import from_frame, to_frame
from treespecies_app.project.project import Project


def working_places(project: Project, places: Sequence[Sequence[float]]) -> Array:
    """Places on the exported map as (n, 2) working coordinates."""
    frame = project.require_survey().frame
    x, y = np.array(places, float).reshape(-1, 2).T
    return np.column_stack(to_frame(x, y, None, frame))


def row_with_id(project: Project, wanted: int | str) -> int:
    """The row of the crown with this `crown_id` or `tree_uid`."""
    survey = project.require_survey()
    try:
        row = row_of_id(int(wanted))
    except ValueError:
        row = project.tree_ids.row_of(survey, str(wanted).strip())
    if row is None or not 0 <= row < len(survey.crowns):
        remedy = f"Use a crown_id from 1 to {len(survey.crowns)}, or the tree_uid of a mapped tree."
        raise Refusal(project.folder, f"There is no crown {wanted}.", remedy)
    return int(row)


def find_crowns(
    project: Project,
    ids: Sequence[int | str] = (),
    places: Sequence[Sequence[float]] = (),
    box: Sequence[float] | None = None,
) -> Array:
    """The rows of the crowns with these ids, over these places, or with their top in this box."""
    crowns = project.require_survey().crowns
    rows = [row_with_id(project, crown_id) for crown_id in ids]
    for asked, (x, y) in zip(places, working_places(project, places), strict=True):
        _, over = project.state.file_labels.locator.pairs(np.array([x]), np.array([y]))
        if not len(over):
            cause = f"No crown covers {asked[0]}, {asked[1]}."
            raise Refusal(project.folder, cause, "Give a place on the exported map.")
        rows.append(over[np.hypot(crowns.x[over] - x, crowns.y[over] - y).argmin()])
    if box:
        (west, east), (south, north) = sorted(box[::2]), sorted(box[1::2])
        tops = from_frame(crowns.x, crowns.y, project.require_survey().frame)
        rows.extend(np.flatnonzero(Bounds(west, south, east, north).contains(*tops)))
    return np.unique(np.array(rows, np.int64))


def find_trees(project: Project, names: Sequence[str]) -> Array:
    """The rows of the field trees with these names."""
    known = project.state.trees.name
    for name in set(names).difference(known):
        remedy = "Use a name from the `tree` column of export/field_trees.csv."
        raise Refusal(project.folder, f"There is no field tree {name}.", remedy)
    return np.flatnonzero(np.isin(known, names))
