"""Example crowns in groups, each with the data around it, and how well crowns agree with them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy import ndimage
from shapely.affinity import translate

from treespecies_app.canopy.network.alignment import common_shift, own_shifts
from treespecies_app.canopy.network.branches import STRIDE
from treespecies_app.canopy.network.decoding import FoundCrowns
from treespecies_app.canopy.network.inference import photographed
from treespecies_app.canopy.network.maps import CELL, CrownMaps
from treespecies_app.canopy.network.matching import crown_boxes, match_boxes
from treespecies_app.canopy.network.resampling import resample
from treespecies_app.canopy.network.stand_range import stand_structure
from treespecies_app.canopy.network.targets import UNKNOWN, UNLABELLED, targets
from treespecies_app.core.arrays import Array
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid, Raster

Reader = Callable[[Grid], tuple[Raster | None, Array | None]]

_GROUP = 80.0  # m
_CONTEXT = 14.0  # m; the network makes hardly any use of what lies farther
# Square metres that can be learnt from in well under a minute.
_MOST_AREA, _MOST_PHOTOGRAPHED = 250_000, 24_000


@dataclass(frozen=True)
class ExampleGroup:
    heights: Raster  # all NaN where there is only a photograph
    image: Array | None
    known: Array  # the cells that have data
    shapes: Array  # the largest first, so that small ones keep their cells
    moved: float = 0.0  # m, on average

    @property
    def chm(self) -> Raster | None:
        return None if np.isnan(self.heights.values).all() else self.heights

    @property
    def boxes(self) -> Array:
        """West, south, east and north."""
        return np.asarray(shapely.bounds(self.shapes))

    @cached_property
    def owner(self) -> Array:
        """Each cell's example or -1."""
        owner = np.full(self.known.shape, -1)
        for number, shape in enumerate(self.shapes):
            owner[_cells(shape, self.heights.grid) & self.known] = number
        return owner

    @cached_property
    def judged(self) -> Array:
        """As `owner`, with the narrow gaps between examples shared out."""
        radius = math.sqrt((self.owner >= 0).sum() / len(self.shapes))
        distance, closest = ndimage.distance_transform_edt(self.owner < 0, return_indices=True)
        between = ndimage.distance_transform_edt(distance <= radius) > radius
        return np.where(between & self.known, self.owner[tuple(closest)], self.owner)

    @property
    def stands(self) -> Array:
        """The `stand_structure` at the middle of each example."""
        middles = (self.boxes[:, :2] + self.boxes[:, 2:]).T / 2
        rows, columns = self.heights.grid.cells_of(*middles)
        return np.asarray(stand_structure(self.heights.values)[:, rows, columns])

    def aligned(self, maps: CrownMaps) -> "ExampleGroup":
        """Examples drawn on a photograph lie off the canopy, all alike and each by itself.

        A photograph places no single one, as the network may see only a crown's sunlit side.
        """
        if self.chm is None:
            return self
        common = common_shift(self.boxes, maps)
        shifts = np.tile(common, (len(self.shapes), 1))
        if self.image is None:
            shifts += own_shifts(self.boxes + np.tile(common, 2), maps)
        moved = [translate(shape, *by) for shape, by in zip(self.shapes, shifts, strict=True)]
        return replace(self, shapes=np.array(moved), moved=float(np.hypot(*shifts.T).mean()))

    def targets(self) -> Array:
        bounds = self.heights.grid.bounds
        boxes = (self.boxes - [bounds.west, bounds.north] * 2)[:, [0, 3, 2, 1]] * [1, -1, 1, -1]
        others = np.where(self.judged < 0, UNLABELLED, UNKNOWN)
        return targets(np.where(self.owner < 0, others, self.owner), boxes / CELL)

    def agreement(self, crowns: FoundCrowns) -> Array:
        """For each example: whether it was found, and the crowns that count against it.

        What lies outside the examples may be trees, so a crown counts only when it matches an
        example or lies mostly on and between examples.
        """
        count, labels = len(self.boxes), crowns.labels
        shared = np.zeros((len(crowns), count + 1))
        np.add.at(shared, (labels[labels >= 0], self.judged[labels >= 0]), 1)
        example = shared[:, :-1].argmax(axis=1)
        counted = 2 * shared[:, -1] < shared.sum(axis=1)
        drawn, found = match_boxes(self.boxes, crown_boxes(crowns))
        example[found], counted[found] = drawn, True
        return np.array([np.bincount(e, minlength=count) for e in (drawn, example[counted])])


def f1_score(agreement: Array) -> float:
    hits, crowns = agreement.sum(axis=1)
    return float(2 * hits / max(crowns + agreement.shape[1], 1))


def is_clear_gain(before: Array, after: Array) -> bool:
    """Whether the F1 of the same examples rises by more than its standard error."""

    def influence(agreement: Array) -> Array:
        hits, crowns = agreement
        return np.asarray((2 * hits - f1_score(agreement) * (crowns + 1)) / (crowns + 1).sum())

    error = float(np.linalg.norm(influence(after) - influence(before)))
    return f1_score(after) - f1_score(before) > error


def read_groups(examples: Sequence[shapely.Geometry], read: Reader) -> list[ExampleGroup]:
    """The fullest groups first, until there is as much as time allows."""
    shapes = np.array([s for s in examples if s is not None and s.area > 0], object)
    if not len(shapes):
        return []
    corners = shapely.bounds(shapes)[:, :2]
    squares = np.floor((corners - corners.min(axis=0)) / _GROUP)
    _, square, counts = np.unique(squares, axis=0, return_inverse=True, return_counts=True)
    groups, spent = [], 0.0
    for number in np.argsort(-counts, kind="stable"):
        group = _read_group(shapes[square.ravel() == number], read)
        if group:
            groups.append(group)
            most = _MOST_AREA if group.image is None else _MOST_PHOTOGRAPHED
            spent += group.known.size * CELL**2 / most
        if spent > 1:
            break
    return groups


def _read_group(shapes: Array, read: Reader) -> ExampleGroup | None:
    strides = Grid.covering(Bounds(*shapely.total_bounds(shapes)).grown(_CONTEXT), STRIDE * CELL)
    grid = Grid.covering(strides.bounds.grown(-CELL / 4), CELL)
    heights, image = read(grid)
    chm = resample(heights, grid) if heights else np.full(grid.shape, np.nan, np.float32)
    known = ~np.isnan(chm)
    if image is not None and not known.any():
        known = photographed(image)
    on_data = [
        shape
        for shape in shapes[np.argsort(-shapely.area(shapes), kind="stable")]
        if 2 * known[inside := _cells(shape, grid)].sum() > inside.sum()
    ]
    return ExampleGroup(Raster(grid, chm), image, known, np.array(on_data)) if on_data else None


def _cells(shape: shapely.Geometry, grid: Grid) -> Array:
    x, y = np.broadcast_arrays(*grid.centres_of(*np.indices(grid.shape, sparse=True)))
    inside = np.asarray(Bounds(*shape.bounds).contains(x, y))
    inside[inside] = shapely.contains_xy(shape, x[inside], y[inside])
    return inside
