"""The places of a project that can be gone to by name."""

from typing import NamedTuple

import numpy as np

from treespecies_app.analyses.inventory.stands import has_stands, project_stands
from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import around
from treespecies_app.core.crowns import Crowns, id_of, row_of_id
from treespecies_app.core.frame import Bounds
from treespecies_app.inventory.stands import areas_apart
from treespecies_app.project.project import Project

_SCATTERED = 0.04  # of the box around all crowns, the most that they cover
_MOST_AREAS = 1000


class NamedPlace(NamedTuple):
    title: str
    bounds: Bounds
    crown: int = -1  # the row to select there


def separate_areas(crowns: Crowns) -> list[Bounds]:
    """Of a survey of scattered plots, from the most crowns to the fewest; else none."""
    if len(crowns) < 2:
        return []
    whole = around(crowns.x, crowns.y).grown(1)
    if crowns.area.sum() > _SCATTERED * whole.width * whole.height:
        return []
    largest = sorted(areas_apart(crowns.x, crowns.y), key=len, reverse=True)[:_MOST_AREAS]
    return [_around(crowns.x, crowns.y, rows) for rows in largest] if len(largest) > 1 else []


def named_places(project: Project) -> list[NamedPlace]:
    trees = project.state.trees
    plots = [
        NamedPlace(f"Plot {plot}", _around(trees.x, trees.y, trees.plot == plot))
        for plot in dict.fromkeys(trees.plot)
        if plot
    ]
    if project.survey and has_stands(project):
        stands = project_stands(project)
        plots += [
            NamedPlace(name if name.startswith("Stand") else f"Stand {name}", Bounds(*box))
            for name, box in zip(stands.names, stands.outlines.boxes, strict=True)
        ]
    areas = enumerate(separate_areas(project.crowns), 1)
    return [*plots, *(NamedPlace(f"Area {number}", bounds) for number, bounds in areas)]


def trees_named(project: Project, text: str) -> list[NamedPlace]:
    """The crown with this number or tree id, and the field trees with this name."""
    crowns, trees, found = project.crowns, project.state.trees, []
    if text.isdecimal() and 1 <= int(text) <= len(crowns):
        row = row_of_id(int(text))
        found.append(NamedPlace(f"Crown {int(text)}", Bounds(*crowns.outlines.boxes[row]), row))
    if (named := project.tree_ids.row_of(project.survey, text)) is not None:
        title = f"Tree {text.upper()}, crown {id_of(named)}"
        found.append(NamedPlace(title, Bounds(*crowns.outlines.boxes[named]), named))
    for tree, name in enumerate(trees.name):
        if text and name.casefold() == text.casefold():
            title = f"Field tree {name}" + f", plot {trees.plot[tree]}" * bool(trees.plot[tree])
            place = _around(trees.x, trees.y, np.array([tree]))
            found.append(NamedPlace(title, place, int(project.labels.crown_of_tree[tree])))
    return found


def _around(x: Array, y: Array, chosen: Array) -> Bounds:
    return around(x[chosen], y[chosen]).grown(5)
