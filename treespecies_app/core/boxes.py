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


def around(x: Array, y: Array) -> Bounds:
    return Bounds(float(x.min()), float(y.min()), float(x.max()), float(y.max()))


def centre_of(bounds: Bounds) -> tuple[float, float]:
    return (bounds.west + bounds.east) / 2, (bounds.south + bounds.north) / 2


def common_box(first: Bounds, second: Bounds) -> Bounds | None:
    shared = clipped(first, second)
    return shared if shared.width > 0 and shared.height > 0 else None


def middle_of(bounds: Bounds, longest_side: float) -> Bounds:
    """`bounds`, cut down about its centre so that no side is longer than this."""
    x, y = centre_of(bounds)
    return common_box(bounds, Bounds(x, y, x, y).grown(longest_side / 2)) or bounds
