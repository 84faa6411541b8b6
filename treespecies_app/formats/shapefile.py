"""Writing polygons as a shapefile, whole arrays at a time.

The layout is that of the ESRI Shapefile Technical Description (1998). GDAL writes one value at
a time, which takes several times as long, and lets a failed last write pass in silence.
"""

import struct
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import shapely

from treespecies_app.core.arrays import Array, offsets_of
from treespecies_app.core.boxes import envelope
from treespecies_app.core.frame import Bounds

HEADER_BYTES = 100
_POLYGON = 5
_RECORD = np.dtype(
    [
        ("number", ">i4"),
        ("words", ">i4"),
        ("kind", "<i4"),
        ("box", "<f8", 4),
        ("rings", "<i4"),
        ("points", "<i4"),
    ]
)


def most_bytes(wkb_sizes: Array) -> Array:
    """The most that polygons of these sizes in WKB take in the .shp file."""
    return wkb_sizes + _RECORD.itemsize


def write_shapes(path: Path, chunks: Iterable[Array]) -> None:
    """The .shp and .shx files of valid polygons and multipolygons."""
    boxes, count = [], 0
    with path.open("wb") as shapes, path.with_suffix(".shx").open("wb") as index:
        shapes.write(bytes(HEADER_BYTES))
        index.write(bytes(HEADER_BYTES))
        for chunk in chunks:
            data, heads = _records(chunk, count + 1)
            starts = shapes.tell() // 2 + offsets_of(heads["words"] + 4)[:-1]
            index.write(np.column_stack([starts, heads["words"]]).astype(">i4").data)
            shapes.write(data.data)
            boxes.append(envelope(heads["box"]))
            count += len(chunk)
        corners = np.array(boxes or [Bounds(0, 0, 0, 0)])
        box = envelope(corners)
        for file in (shapes, index):
            words = file.tell() // 2
            file.seek(0)
            file.write(struct.pack(">i20xi", 9994, words))
            file.write(struct.pack("<ii4d", 1000, _POLYGON, *box))


def _records(shapes: Array, first_number: int) -> tuple[Array, Array]:
    """The records end to end in units of four bytes, and the fixed start of each."""
    xy, ring_starts, first_rings = _rings(shapes)
    rings, points = np.diff(first_rings), np.diff(ring_starts[first_rings])
    heads = np.empty(len(shapes), _RECORD)
    lengths = np.column_stack([np.full(len(shapes), _RECORD.itemsize // 4), rings, 4 * points])
    heads["number"] = first_number + np.arange(len(shapes))
    heads["words"] = 2 * lengths.sum(axis=1) - 4
    heads["kind"], heads["box"] = _POLYGON, shapely.bounds(shapes)
    heads["rings"], heads["points"] = rings, points
    within = ring_starts[:-1] - np.repeat(ring_starts[first_rings[:-1]], rings)
    section = np.repeat(np.tile(np.arange(3, dtype=np.uint8), len(shapes)), lengths.ravel())
    data = np.empty(len(section), "<i4")
    for number, values in enumerate((heads, within.astype("<i4"), xy.astype("<f8").ravel())):
        data[section == number] = values.view("<i4")
    return data, heads


def _rings(shapes: Array) -> tuple[Array, Array, Array]:
    """Vertices, each ring's first vertex and each shape's first ring. Outer rings run clockwise."""
    shapes = shapely.orient_polygons(shapes, exterior_cw=True)
    simple = shapely.get_type_id(shapes) == shapely.GeometryType.POLYGON
    if simple.all() and not shapely.get_num_interior_rings(shapes).any():
        ring_starts = offsets_of(shapely.get_num_coordinates(shapes))
        return shapely.get_coordinates(shapes), ring_starts, np.arange(len(shapes) + 1)
    _, xy, offsets = shapely.to_ragged_array(shapes, include_z=False)
    return xy, offsets[0], offsets[1] if simple.all() else offsets[1][offsets[2]]
