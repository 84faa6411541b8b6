"""Polygons of stands in place of field trees: each labels the crowns whose tops it holds."""

from dataclasses import replace
from functools import partial

import numpy as np
import shapely
from pyproj import CRS

from treespecies_app.core.arrays import Array
from treespecies_app.core.field import FieldTrees
from treespecies_app.core.frame import MapFrame
from treespecies_app.formats.crs import to_frame
from treespecies_app.formats.polygons import is_polygon, moved, repaired
from treespecies_app.formats.tables import Table

LARGE_CROWN_M2 = 150.0  # few forests have a median crown as large


def typical_area(shapes: Array) -> float:
    polygons = shapes[is_polygon(shapes)]
    return float(np.median(shapely.area(polygons))) if len(polygons) else 0.0


def stand_shapes(table: Table, crs: CRS | None, frame: MapFrame) -> Array | None:
    """In working coordinates; None unless the table is a layer of polygons larger than crowns."""
    if table.shapes is None or not is_polygon(table.shapes).any():
        return None
    shapes = moved(table.shapes, partial(to_frame, crs=crs, frame=frame, source=table.path))
    polygons = is_polygon(shapes)
    shapes[polygons], shapes[~polygons] = repaired(shapes[polygons])[0], None
    return shapes if typical_area(shapes) > LARGE_CROWN_M2 else None


def as_stands(trees: FieldTrees, shapes: Array) -> FieldTrees:
    """Each is a plot, so that validation keeps its crowns together. Its sizes are no tree's."""
    outlines = [
        shape and shapely.transform(shape, partial(np.add, (-x, -y))).wkb_hex
        for shape, x, y in zip(shapes, trees.x, trees.y, strict=True)
    ]
    unknown = np.full(len(trees), np.nan)
    return replace(
        trees,
        height=unknown,
        diameter=unknown,
        plot=np.where(trees.plot == "", trees.name, trees.plot),
        outline=np.array([outline or "" for outline in outlines], object),
    )
