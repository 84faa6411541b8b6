"""The polygons to which the map is limited."""

import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from treespecies_app.cache.atomic import replacing
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds, MapFrame
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats.crs import from_frame, own_wkt
from treespecies_app.formats.gdal_paths import writable
from treespecies_app.formats.layers import layer_kinds, read_layer
from treespecies_app.formats.polygons import is_polygon, moved, repaired
from treespecies_app.formats.stand_file import placed_polygons


def read_area(
    path: Path, frame: MapFrame, bounds: Bounds | None, reading: ReadingSettings
) -> shapely.Geometry:
    """All its polygons as one, in working coordinates."""
    names = [name for name, kind in layer_kinds(path).items() if kind == "polygon"]
    if len(names) != 1:
        cause = f"It has {len(names) or 'no'} layers of polygons."
        raise Refusal(path, cause, "Give a file with one layer, of the forest's outline.")
    layer = read_layer(path, "polygon", "crown_layer", replace(reading, crown_layer=names[0]))
    shapes = layer.shapes[is_polygon(layer.shapes) & np.isfinite(shapely.area(layer.shapes))]
    if not len(shapes):
        raise Refusal(path, "It holds no polygons.", "Give the forest's outline as a polygon.")
    shapes, _ = repaired(placed_polygons(path, layer, shapes, frame, bounds, reading))
    area = shapely.union_all(shapes)
    if bounds and not area.intersects(shapely.box(*bounds)):
        cause = "None of these polygons reaches into the survey."
        raise Refusal(path, cause, "Check that both cover the same forest.")
    return area


def write_area(path: Path, frame: MapFrame, area: shapely.Geometry) -> None:
    """A GeoPackage in the data's own CRS."""
    import pyogrio

    shapes = moved(shapely.get_parts(area), partial(from_frame, frame=frame))
    with (
        replacing(path) as temporary,
        writable(temporary) as plain,
        warnings.catch_warnings(action="ignore"),  # of data without a CRS
    ):
        form = {"layer": "area", "geometry_type": "Polygon", "crs": own_wkt(frame)}
        pyogrio.raw.write(plain, shapely.to_wkb(shapes), [], [], driver="GPKG", **form)
