"""From a tile's surfaces to the crowns that it owns, each with its outline and its returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely

from treespecies_app.canopy.cells import cell_numbers
from treespecies_app.canopy.editing import apply_edits
from treespecies_app.canopy.filters import dilate
from treespecies_app.canopy.grouping import crown_points, group_rows
from treespecies_app.canopy.imported import apexes, innermost, points_within
from treespecies_app.canopy.outlines import outline_cells
from treespecies_app.canopy.plan import CrownPlan
from treespecies_app.canopy.segmentation import segment
from treespecies_app.canopy.segments import Segments
from treespecies_app.canopy.surfaces import Surfaces
from treespecies_app.core.arrays import Array, offsets_of
from treespecies_app.core.crowns import CrownEdit, Crowns, Outlines, place_keys
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid
from treespecies_app.core.tile import TileCrowns


@dataclass(frozen=True)
class Delineation:
    tile: TileCrowns
    point_crown: Array  # for each of `Surfaces.points`, its row in `tile.crowns`, or -1
    applied: tuple[int, ...] = ()  # the edits that fitted crowns of this tile
    attributes: dict[str, Array] = field(default_factory=dict)


def delineate(
    surfaces: Surfaces, owned: Bounds, plan: CrownPlan, edits: Sequence[CrownEdit] = ()
) -> Delineation:
    """The crowns whose apex lies in `owned`, sorted by key."""
    edited = apply_edits(plan.method.load()(surfaces, plan), surfaces, owned, plan, edits)
    segments = edited.segments
    chosen, row_of = _choose(segments, owned)
    grid, labels = surfaces.chm.grid, row_of.take(segments.labels.ravel())
    cells = cell_numbers(grid, surfaces.points.x, surfaces.points.y)
    if segments.of_points is None:
        point_crown = labels.take(cells)
        footprints = group_rows(labels, len(chosen))
    else:
        point_crown = row_of[segments.of_points]
        apex = cell_numbers(grid, segments.x[chosen], segments.y[chosen])
        footprints = _footprints(labels, cells, point_crown, apex)
    np.putmask(point_crown, surfaces.height < plan.lowest_return, -1)

    grown, area = _outlines(footprints, grid, plan, False, _by_row(edited.outlines, row_of))
    outlines = grown
    if plan.outline == "hull":
        outlines, area = _outlines(footprints, grid, plan, True, _by_row(edited.drawn, row_of))
    crowns = _crowns(segments, chosen, outlines, area, plan)
    attributes = {name: values[chosen] for name, values in segments.attributes.items()}
    # Two cells, as a smoothed crown may stop one short of the edge.
    beside_nothing = dilate(np.isnan(surfaces.chm.values), 2).ravel()
    attributes["edge"] = np.isin(np.arange(len(chosen)), labels[beside_nothing])
    points = crown_points(surfaces.points, surfaces.height, *group_rows(point_crown, len(chosen)))
    tile = TileCrowns(crowns, grown, points, surfaces.terrain, surfaces.chm)
    return Delineation(tile, point_crown, edited.applied, attributes)


def measure_imported(
    surfaces: Surfaces, outlines: Outlines, keys: Array, plan: CrownPlan
) -> Delineation:
    """Polygons from a file, in their order. A return counts for each polygon that holds it."""
    shapes = outlines.shapes()
    high = surfaces.height >= plan.lowest_return
    rows, offsets = points_within(shapes, surfaces.points.x, surfaces.points.y, high)
    points = crown_points(surfaces.points, surfaces.height, rows, offsets)
    x, y, height = apexes(shapes, points, surfaces.chm)
    crowns = Crowns(keys, x, y, height, shapely.area(shapes).astype(np.float32), outlines)
    point_crown = innermost(shapes, rows, offsets, len(high))
    tile = TileCrowns(crowns, outlines, points, surfaces.terrain, surfaces.chm)
    return Delineation(tile, point_crown)


def preview_crowns(surfaces: Surfaces, plan: CrownPlan) -> Crowns:
    """Unedited crowns without points; region growing stands in for a method that needs them."""
    grid = surfaces.chm.grid
    segments = (segment if plan.method.needs == "points" else plan.method.load())(surfaces, plan)
    chosen, row_of = _choose(segments, grid.bounds)
    footprints = group_rows(row_of[segments.labels.ravel()], len(chosen))
    return _crowns(
        segments, chosen, *_outlines(footprints, grid, plan, plan.outline == "hull", {}), plan
    )


def _choose(segments: Segments, owned: Bounds) -> tuple[Array, Array]:
    """The owned crowns in key order, and each crown's row among them (-1, also for crown -1)."""
    chosen = np.flatnonzero(owned.contains(segments.x, segments.y))
    chosen = chosen[np.unique(place_keys(segments.x[chosen], segments.y[chosen]), True)[1]]
    row_of = np.full(len(segments) + 1, -1, np.int32)
    row_of[chosen] = np.arange(len(chosen))
    return chosen, row_of


def _footprints(
    labels: Array, cells: Array, point_crown: Array, apex: Array
) -> tuple[Array, Array]:
    """The cells in which each crown is seen from above, has a return or has its apex."""
    crown = np.concatenate([labels, point_crown, np.arange(len(apex))])
    pairs = crown * len(labels) + np.concatenate([np.arange(len(labels)), cells, apex])
    pairs = np.sort(pairs[crown >= 0])
    crown, cells = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], len(labels))
    return cells, offsets_of(np.bincount(crown, minlength=len(apex)))


def _by_row(shapes: Mapping[int, shapely.Geometry], row_of: Array) -> dict[int, shapely.Geometry]:
    return {int(row_of[crown]): shape for crown, shape in shapes.items() if row_of[crown] >= 0}


def _outlines(
    footprints: tuple[Array, Array],
    grid: Grid,
    plan: CrownPlan,
    hull: bool,
    given: Mapping[int, shapely.Geometry],
) -> tuple[Outlines, Array]:
    outlines, area = outline_cells(*footprints, grid, hull, plan.is_smooth and not hull)
    if given:
        rows, shapes = np.arange(len(area)), list(given.values())
        rows[list(given)] = len(area) + np.arange(len(given))
        area[list(given)] = shapely.area(shapes)
        outlines = Outlines.concatenate([outlines, Outlines.from_shapes(shapes)]).take(rows)
    return outlines, area


def _crowns(
    segments: Segments, chosen: Array, outlines: Outlines, area: Array, plan: CrownPlan
) -> Crowns:
    x, y, height = segments.x[chosen], segments.y[chosen], segments.height[chosen]
    height = np.where(plan.has_heights, height, np.nan).astype(np.float32)
    return Crowns(place_keys(x, y), x, y, height, area, outlines)
