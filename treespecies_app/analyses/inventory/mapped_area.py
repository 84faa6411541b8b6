"""The ground that a survey covers, which figures per hectare refer to."""

import numpy as np
import shapely

from treespecies_app.analyses.inventory.remembered import remembered
from treespecies_app.core.arrays import Array
from treespecies_app.core.grid import Raster
from treespecies_app.inventory.stands import areas_apart
from treespecies_app.project.project import Project
from treespecies_app.survey.crown_map import CrownMap

_MOST_FINE_CELLS = 3_000_000  # in a larger survey, edges a metre off no longer matter
_SMALLEST_HOLE = 400.0  # m²; smaller ones are gaps between returns, not in the survey


def mapped_area(project: Project, survey: CrownMap) -> shapely.Geometry:
    """Where the canopy model has values; without one, the hull of each group of crowns."""
    area = project.state.sources.area

    def outline() -> shapely.Geometry:
        covered = _outline(survey)
        if area:
            parts = shapely.get_parts(covered.intersection(shapely.from_wkb(area)))
            covered = shapely.union_all(parts[shapely.area(parts) > 0])
        return shapely.box(*survey.bounds) if covered.is_empty else covered

    return remembered(project, "mapped", (survey.key, area), outline)


def _outline(survey: CrownMap) -> shapely.Geometry:
    tiles, crowns = survey.rasters.tiles, survey.crowns
    if not tiles:
        hulls = [_hull(crowns.outlines.boxes[rows]) for rows in areas_apart(crowns.x, crowns.y)]
        return shapely.union_all(hulls)
    fine = sum(tile.grid.rows * tile.grid.columns for tile in tiles) <= _MOST_FINE_CELLS
    pieces = []
    for tile in tiles:
        raster = tile.read("chm", tile.grid) if fine else tile.overview("chm", 4)
        pieces += list(shapely.intersection(_filled(raster), shapely.box(*tile.grid.bounds)))
    # Tiles' edges meet only to within rounding, unless they are snapped.
    parts = shapely.get_parts(shapely.union_all(pieces, grid_size=0.001))
    whole = shapely.union_all([_without_pinholes(part) for part in parts if part.area])
    # The canopy model is filled in a little beyond the outermost returns.
    return shapely.intersection(whole, shapely.box(*survey.bounds))


def _filled(raster: Raster) -> Array:
    from rasterio import Affine
    from rasterio.features import shapes

    known, grid = ~np.isnan(raster.values), raster.grid
    if known.all():
        return np.array([shapely.box(*grid.bounds)])
    placing = Affine(grid.cell, 0, grid.bounds.west, 0, -grid.cell, grid.bounds.north)
    found = shapes(known.view(np.uint8), known, transform=placing)
    return np.array([_without_pinholes(shapely.geometry.shape(each)) for each, _ in found], object)


def _without_pinholes(polygon: shapely.Polygon) -> shapely.Polygon:
    holes = [ring for ring in polygon.interiors if shapely.Polygon(ring).area >= _SMALLEST_HOLE]
    return shapely.Polygon(polygon.exterior, holes)


def _hull(boxes: Array) -> shapely.Geometry:
    corners = boxes[:, [0, 1, 0, 3, 2, 1, 2, 3]].reshape(-1, 2)
    return shapely.linestrings(corners).convex_hull
