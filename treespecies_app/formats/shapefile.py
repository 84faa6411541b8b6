"""Writing polygons as a shapefile, whole arrays at a time.

The layout is that of the ESRI Shapefile Technical Description (1998). GDAL writes one value at
a time, which takes several times as long, and lets a failed last write pass in silence.
"""

import struct
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from treespecies_app.core.arrays import Array, offsets_of
from treespecies_app.core.boxes import envelope
from treespecies_app.core.crowns import Outlines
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


def write_shapes(path: Path, chunks: Iterable[Outlines]) -> None:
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
            boxes.append(envelope(chunk.boxes))
            count += len(chunk)
        corners = np.array(boxes or [Bounds(0, 0, 0, 0)])
        box = envelope(corners)
        for file in (shapes, index):
            words = file.tell() // 2
            file.seek(0)
            file.write(struct.pack(">i20xi", 9994, words))
            file.write(struct.pack("<ii4d", 1000, _POLYGON, *box))


def _records(outlines: Outlines, first_number: int) -> tuple[Array, Array]:
    """The records end to end in units of four bytes, and the fixed start of each."""
    from treespecies_app.formats.wkb_rings import rings_of  # numba is slow to import

    xy, ring_starts, first_rings = rings_of(outlines.wkb, outlines.offsets)
    rings, points = np.diff(first_rings), np.diff(ring_starts[first_rings])
    heads = np.empty(len(outlines), _RECORD)
    lengths = np.column_stack([np.full(len(outlines), _RECORD.itemsize // 4), rings, 4 * points])
    heads["number"] = first_number + np.arange(len(outlines))
    heads["words"] = 2 * lengths.sum(axis=1) - 4
    heads["kind"], heads["box"] = _POLYGON, outlines.boxes
    heads["rings"], heads["points"] = rings, points
    within = ring_starts[:-1] - np.repeat(ring_starts[first_rings[:-1]], rings)
    section = np.repeat(np.tile(np.arange(3, dtype=np.uint8), len(outlines)), lengths.ravel())
    data = np.empty(len(section), "<i4")
    for number, values in enumerate((heads, within.astype("<i4"), xy.ravel())):
        data[section == number] = values.view("<i4")
    return data, heads
