"""The crowns of a cloud that is already segmented."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from treespecies_app.canopy.grouping import group_rows
from treespecies_app.canopy.plan import CrownPlan
from treespecies_app.canopy.segments import Segments
from treespecies_app.canopy.surfaces import Surfaces
from treespecies_app.core.arrays import Array
from treespecies_app.core.points import ID_DIGITS

_LARGEST_ID = 2**31 - 2  # the greatest integers stand for no tree, as do 0 and negative ones
_APART = 3.0  # m; files that each count from 1 give one id to trees far apart


def segment(surfaces: Surfaces, plan: CrownPlan) -> Segments:
    points = surfaces.points
    assert points.tree_id is not None
    rows = np.flatnonzero((points.tree_id > 0) & (points.tree_id <= _LARGEST_ID))
    ids, number = np.unique(points.tree_id[rows], return_inverse=True)
    order, offsets = group_rows(number, len(ids))
    cluster = np.full(len(points), -1, np.int32)
    owner: list[float] = []
    for tree_id, members in zip(ids, np.split(rows[order], offsets[1:-1]), strict=False):
        pieces = _pieces(points.x[members], points.y[members], 2 * plan.max_radius)
        cluster[members] = len(owner) + pieces
        owner += [tree_id] * (pieces.max() + 1)
    high, low = np.divmod(owner, ID_DIGITS)
    found = Segments.from_points(surfaces, cluster)
    return replace(found, attributes={"tree_id_high": high, "tree_id_low": low})


def _pieces(x: Array, y: Array, widest: float) -> Array:
    if max(np.ptp(x), np.ptp(y)) <= widest:
        return np.zeros(len(x), int)
    rows, columns = ((axis // _APART - axis.min() // _APART).astype(int) for axis in (y, x))
    held = np.zeros((rows.max() + 1, columns.max() + 1), bool)
    held[rows, columns] = True
    return np.asarray(ndimage.label(held, np.ones((3, 3)))[0][rows, columns] - 1)
