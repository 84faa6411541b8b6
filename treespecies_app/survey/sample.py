"""A thin sample of each tile's points, for views too wide to decode."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from treespecies_app.cache.arrayfile import ArrayFile, grouped
from treespecies_app.canopy.delineate import Delineation
from treespecies_app.canopy.plan import CrownPlan
from treespecies_app.canopy.surfaces import Surfaces
from treespecies_app.core.arrays import Array
from treespecies_app.core.frame import Bounds
from treespecies_app.core.points import Points, ViewPoints

NO_CROWN = np.iinfo(np.int64).max
_SPACING = 2.0  # m
_SPARSEST = 10  # at most one point in this many is kept


def take_sample(
    surfaces: Surfaces, found: Delineation, box: Bounds, plan: CrownPlan, given: bool
) -> tuple[ViewPoints, int]:
    """The sample, whose `crown` holds keys, and the number of points that it stands for."""
    area = np.count_nonzero(~np.isnan(surfaces.chm.values)) * plan.cell**2
    step = max(_SPARSEST, round(len(surfaces.points) * _SPACING**2 / max(area, 1)))
    points = replace(surfaces.points, gps_time=None, scan_angle=None, tree_id=None)
    every = ViewPoints(points, surfaces.height, found.point_crown)
    some = take(every, np.arange(step // 2, len(points), step))
    kept = inside = box.contains(some.points.x, some.points.y)
    if not given:
        # Canopy near an edge is sampled by the tile that knows its crown.
        inner = box.grown(-plan.max_radius).contains(some.points.x, some.points.y)
        kept = (some.crown >= 0) | inner | (inside & (some.height < plan.lowest_return))
    keys = np.append(found.tile.crowns.keys, NO_CROWN)[some.crown]
    return take(replace(some, crown=keys), np.flatnonzero(kept)), step * int(inside.sum())


def take(view: ViewPoints, rows: Array) -> ViewPoints:
    return ViewPoints(view.points.take(rows), view.height[rows], view.crown[rows])


def joined(views: Sequence[ViewPoints]) -> ViewPoints:
    return ViewPoints(
        Points.concatenate([view.points for view in views]),
        np.concatenate([np.empty(0, np.float32), *(view.height for view in views)]),
        np.concatenate([np.empty(0, np.int64), *(view.crown for view in views)]),
    )


def sample_arrays(sample: ViewPoints) -> dict[str, Array]:
    more = {"sample_height": sample.height, "sample_crown": sample.crown}
    return grouped("sample", vars(sample.points)) | more


def read_sample(file: ArrayFile) -> ViewPoints:
    return ViewPoints(Points(**file.group("sample")), file["sample_height"], file["sample_crown"])
