"""The maps of the report: one of the whole survey, or one of each plot where they lie apart."""

import numpy as np
import shapely

from treespecies_app.analyses.inventory.stands import has_stands, project_stands
from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import envelope, touching
from treespecies_app.core.frame import Bounds
from treespecies_app.export.picture import map_png, picture_grid
from treespecies_app.inventory.stands import areas_apart
from treespecies_app.project.project import Project
from treespecies_app.report.maps import MapPanel

_MOST_MAPS = 48
_MOST_OUTLINED = 400  # stands; more would hide the crowns
_LEAST_FILLED = 0.25  # of one map of all the groups


def report_maps(project: Project) -> tuple[tuple[MapPanel, ...], str]:
    """With what there is to say of them."""
    crowns = project.crowns
    if not len(crowns):
        return (), ""
    groups, words = areas_apart(crowns.x, crowns.y), []
    if project.require_survey().has_canopy:
        words.append("Grey shows the canopy, from low (dark) to tall (light).")
    sizes = [_area(envelope(crowns.outlines.boxes[rows])) for rows in groups]
    if sum(sizes) >= _LEAST_FILLED * _area(envelope(crowns.outlines.boxes)):
        return (_panel(project, np.arange(len(crowns)), "", 1000),), " ".join(words)
    words.append("The areas lie apart, and each has its own scale.")
    if len(groups) > _MOST_MAPS:
        words.append(f"These are the {_MOST_MAPS} largest of {len(groups):,}.")
        groups = [groups[at] for at in np.sort(np.argsort(sizes)[-_MOST_MAPS:])]
    size = 600 if len(groups) <= 6 else 360
    titles = [_title(project, rows) or f"Area {n}" for n, rows in enumerate(groups, 1)]
    order = sorted(range(len(groups)), key=lambda at: (len(titles[at]), titles[at]))
    return tuple(_panel(project, groups[at], titles[at], size) for at in order), " ".join(words)


def _area(bounds: Bounds) -> float:
    return bounds.width * bounds.height


def _title(project: Project, rows: Array) -> str:
    plots = set(project.labels.plot[np.isin(project.labels.rows, rows)]) - {""}
    if len(plots) != 1:
        return ""
    name = plots.pop()[:26]
    return name if name.lower().startswith("plot") else f"Plot {name}"


def _panel(project: Project, rows: Array, title: str, size: int) -> MapPanel:
    bounds, shown = picture_grid(project.crowns, rows, size).bounds, {}
    if has_stands(project):
        stands = project_stands(project)
        if len(near := touching(bounds, stands.outlines.boxes)) <= _MOST_OUTLINED:
            cut = shapely.intersection(stands.outlines.shapes(near), shapely.box(*bounds))
            shown = {
                n: shape for n, shape in zip(stands.names[near], cut, strict=True) if shape.area
            }
    return MapPanel(title, map_png(project, size, rows), bounds, shown)
