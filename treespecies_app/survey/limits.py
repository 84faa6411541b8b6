"""Which of the crowns that were found are on the map: those in its area that were not dropped."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import shapely

from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import CrownEdit
from treespecies_app.core.frame import Bounds

_SAME_TOP = 0.75  # m


@lru_cache(maxsize=2)
def _shape(area: str) -> shapely.Geometry:
    shapely.prepare(shape := shapely.from_wkb(area))
    return shape


def reaches(area: str, box: Bounds) -> bool:
    """`area` is hexadecimal WKB, or empty for no limit."""
    return not area or _shape(area).intersects(shapely.box(*box))


def dropped_places(edits: Sequence[CrownEdit]) -> Array:
    """A later edit at such a place brings its crown back."""
    places = np.empty((0, 2))
    for edit in edits:
        if edit.kind == "drop":
            places = np.vstack([places, edit.places])
        elif len(places) and edit.kind in ("add_top", "move_top", "draw"):
            shape = shapely.convex_hull(shapely.multipoints(edit.places))
            places = places[~shapely.dwithin(shape, shapely.points(places), 2 * _SAME_TOP)]
    return places


def drops_in(box: Bounds, dropped: Array) -> bool:
    """Whether a top in `box` may be one of those dropped."""
    return bool(box.grown(2 * _SAME_TOP).contains(*dropped.T).any())


def on_the_map(area: str, dropped: Array, x: Array, y: Array) -> Array:
    shown = shapely.intersects_xy(_shape(area), x, y) if area else np.ones(len(x), bool)
    if len(dropped) and len(x):
        from scipy.spatial import KDTree

        distance, nearest = KDTree(np.column_stack([x, y])).query(dropped, 1, 0, 2, _SAME_TOP)
        shown[nearest[np.isfinite(distance)]] = False
    return np.asarray(shown)
