"""Arrays of boxes, one (west, south, east, north) to a row."""

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.frame import Bounds


def touching(box: Bounds, boxes: Array) -> Array:
    """The rows of `boxes` that touch `box`."""
    rows = np.flatnonzero((boxes[:, 1] <= box.north) & (boxes[:, 3] >= box.south))
    return rows[(boxes[rows, 0] <= box.east) & (boxes[rows, 2] >= box.west)]


def envelope(boxes: Array) -> Bounds:
    return Bounds(*np.nanmin(boxes[:, :2], 0).tolist(), *np.nanmax(boxes[:, 2:], 0).tolist())


def centres(boxes: Array) -> tuple[Array, Array]:
    return (boxes[:, 0] + boxes[:, 2]) / 2, (boxes[:, 1] + boxes[:, 3]) / 2


def clipped(box: Bounds, to: Bounds) -> Bounds:
    return Bounds(*map(max, box[:2], to[:2]), *map(min, box[2:], to[2:]))
