"""The ground that field plots cover, and the stems under each of their crowns."""

from dataclasses import dataclass

import numpy as np
import shapely

from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import Crowns
from treespecies_app.core.field import FieldTrees
from treespecies_app.core.frame import Bounds

_FEWEST_STEMS = 10
_WIDEST_GAP = 15.0  # m between neighbouring stems of a plot that has no name
_STEMS_PER_CANOPY_CROWN = 1.2


@dataclass(frozen=True)
class Plot:
    name: str
    area: float  # m²
    rows: Array  # the crowns that reach into it
    inside: Array  # the share of each one's area that does
    top_inside: Array
    stems: Array  # rows of the field trees
    crown_of_stem: Array  # positions in `rows`


def field_plots(trees: FieldTrees, crowns: Crowns, mapped: shapely.Geometry) -> list[Plot]:
    """Those with enough stems, nearly all with a diameter, under mapped crowns."""
    plots = []
    for name, stems in _groups(trees).items():
        if len(stems) >= _FEWEST_STEMS and (trees.diameter[stems] > 0).mean() >= 0.9:
            outline = shapely.intersection(plot_outline(trees.x[stems], trees.y[stems]), mapped)
            stems = stems[shapely.intersects_xy(outline, trees.x[stems], trees.y[stems])]
            if len(stems) >= _FEWEST_STEMS and outline.area > 0:
                plots.append(_plot(name, outline, stems, trees, crowns))
    return [plot for plot in plots if plot]


def look_complete(plots: list[Plot], crowns: Crowns) -> bool:
    """A crew that measures only the trees seen from above finds about one stem per crown."""
    canopy = 0
    for plot in plots:
        heights = np.nan_to_num(crowns.height[plot.rows[plot.top_inside]])
        canopy += int((heights >= heights.max(initial=0) / 2).sum())
    return sum(len(plot.stems) for plot in plots) >= _STEMS_PER_CANOPY_CROWN * max(canopy, 1)


def plot_outline(x: Array, y: Array) -> shapely.Geometry:
    """The stems' convex hull, widened by what a hull misses (Ripley and Rasson 1977).

    That holds for scattered stems. Around planted rows, a hull misses half of their spacing.
    """
    from scipy.spatial import KDTree

    places = np.column_stack([x, y])
    hull = shapely.multipoints(places).convex_hull
    spacing = np.quantile(KDTree(places).query(places, [2])[0], 0.25)
    corners = min(shapely.get_num_coordinates(hull) - 1, len(x) // 2)
    centre, factor = shapely.get_coordinates(hull.centroid), (1 - corners / len(x)) ** -0.5
    scattered = shapely.transform(hull, lambda xy: centre + (xy - centre) * factor)
    return max(scattered, hull.buffer(spacing / 2), key=shapely.area)


def _groups(trees: FieldTrees) -> dict[str, Array]:
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    groups = {name: np.flatnonzero(trees.plot == name) for name in dict.fromkeys(trees.plot)}
    if (unnamed := groups.pop("", None)) is not None:
        index = KDTree(np.column_stack([trees.x[unnamed], trees.y[unnamed]]))
        count, group = connected_components(index.sparse_distance_matrix(index, _WIDEST_GAP))
        groups |= {f"unnamed {at + 1}": unnamed[group == at] for at in range(count)}
    return groups


def _plot(
    name: str, outline: shapely.Geometry, stems: Array, trees: FieldTrees, crowns: Crowns
) -> Plot | None:
    """A stem goes to the crown over it, else to the nearest; of several, to the nearest top."""
    rows = crowns.outlines.near(Bounds(*outline.bounds))
    shapes = shapely.intersection(crowns.outlines.shapes(rows), outline)
    reaching = shapely.area(shapes) > 0
    rows, shapes = rows[reaching], shapes[reaching]
    if not len(rows):
        return None
    x, y = trees.x[stems], trees.y[stems]
    stem, crown = shapely.STRtree(shapes).query_nearest(shapely.points(x, y))
    order = np.argsort(np.hypot(x[stem] - crowns.x[rows[crown]], y[stem] - crowns.y[rows[crown]]))
    crown_of_stem = crown[order][np.unique(stem[order], return_index=True)[1]]
    inside = np.minimum(shapely.area(shapes) / np.maximum(crowns.area[rows], 1e-6), 1)
    top_inside = shapely.intersects_xy(outline, crowns.x[rows], crowns.y[rows])
    return Plot(name, outline.area, rows, inside, top_inside, stems, crown_of_stem)
