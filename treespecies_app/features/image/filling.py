"""The pixels whose centres lie in each polygon."""

import numpy as np
import shapely
from numba import njit

from treespecies_app.core.arrays import Array, offsets_of
from treespecies_app.core.pixels import PixelGrid

# In pixels. Outlines often run through centres, where rounding would decide by the grid's corner.
_NUDGE = np.array([5e-6, 5e-7])


def pixels_inside(shapes: Array, grid: PixelGrid) -> tuple[Array, Array]:
    """Flat indices into the grid, polygon after polygon, and each polygon's offset into them."""
    parts, shape_of_part = shapely.get_parts(shapes, return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    places = (corners - [grid.west, grid.north]) / [grid.cell, -grid.cell] - 0.5 - _NUDGE
    joined = ring[1:] == ring[:-1]
    edges = np.hstack([places[:-1], places[1:]])[joined]
    owner = shape_of_part[part_of_ring[ring[1:][joined]]]
    first_edge = offsets_of(np.bincount(owner, minlength=len(shapes)))
    runs = _runs(edges, first_edge, grid.rows, grid.columns)
    lengths = runs[:, 2]
    starts = offsets_of(lengths)
    index = np.repeat(runs[:, 1] - starts[:-1], lengths) + np.arange(starts[-1])
    return index, offsets_of(np.bincount(runs[:, 0], lengths, len(shapes)).astype(np.int64))


@njit(nogil=True, cache=True)
def _runs(edges: Array, first_edge: Array, rows: int, columns: int) -> Array:
    """Polygon, first pixel and length of each stretch of a row between two crossings."""
    most = 0
    for edge in range(len(edges)):
        most += min(rows, int(abs(edges[edge, 3] - edges[edge, 1])) + 1)
    runs = np.empty((most, 3), np.int64)
    crossings = np.empty(len(edges))
    count = 0
    for polygon in range(len(first_edge) - 1):
        top, bottom = float(rows), -1.0
        for edge in range(first_edge[polygon], first_edge[polygon + 1]):
            top, bottom = min(top, edges[edge, 1]), max(bottom, edges[edge, 1])
        for row in range(max(0, int(np.ceil(top))), min(rows, int(bottom) + 1)):
            found = 0
            for edge in range(first_edge[polygon], first_edge[polygon + 1]):
                y0, y1 = edges[edge, 1], edges[edge, 3]
                if (y0 <= row) != (y1 <= row):
                    x = edges[edge, 0] + (row - y0) / (y1 - y0) * (edges[edge, 2] - edges[edge, 0])
                    place = found
                    while place and crossings[place - 1] > x:
                        crossings[place] = crossings[place - 1]
                        place -= 1
                    crossings[place] = x
                    found += 1
            for pair in range(0, found - 1, 2):
                start = max(0, int(np.ceil(crossings[pair])))
                stop = min(columns, int(np.ceil(crossings[pair + 1])))
                if stop > start:
                    runs[count, 0] = polygon
                    runs[count, 1] = row * columns + start
                    runs[count, 2] = stop - start
                    count += 1
    return runs[:count]
