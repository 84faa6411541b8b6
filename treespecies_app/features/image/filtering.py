"""Spatial filtering of the bands (Tusa et al. 2020, 3.2)."""

import numpy as np
from scipy import sparse

from treespecies_app.core.arrays import Array
from treespecies_app.core.pixels import PAPER_RADIUS, three_radii

_CHUNK = 2048


def filter_pixels(image: Array, cell: float, index: Array, radius: float = PAPER_RADIUS) -> Array:
    """For these pixels, the mean of the three means within each radius, over pixels with data."""
    rows, columns, bands = image.shape
    reach = int(radius / cell + 1e-9)
    down, right = (axis.ravel() - reach for axis in np.indices((2 * reach + 1,) * 2))
    discs = np.hypot(down, right) * cell <= three_radii(radius)[::-1, None] + 1e-9
    down, right, discs = down[discs[-1]], right[discs[-1]], discs[:, discs[-1]].astype(np.float32)
    has_data = np.isfinite(image[..., 0]).ravel()
    flat = np.nan_to_num(image.reshape(-1, bands))
    filtered = np.empty((len(index), bands), np.float32)
    for start in range(0, len(index), _CHUNK):
        row, column = np.divmod(index[start : start + _CHUNK, None], columns)
        row, column = row + down, column + right
        used = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        near = np.where(used, row * columns + column, 0)
        used = (used & has_data[near]).astype(np.float32)
        weights = used * ((1 / np.maximum(used @ discs.T, 1)) @ discs) / len(discs)
        offsets = np.arange(len(near) + 1) * len(down)
        matrix = sparse.csr_array((weights.ravel(), near.ravel(), offsets), (len(near), len(flat)))
        filtered[start : start + _CHUNK] = matrix @ flat
    return filtered
