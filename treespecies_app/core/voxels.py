"""The voxels that the returns of crowns fill."""

from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array

VOXEL = 0.5  # m, as in Vaughn 2012
_BITS = 14  # per axis within a crown: 8 km
ABOVE, NORTH, EAST = 1, 1 << _BITS, 1 << 2 * _BITS  # what a step adds to a key


@dataclass(frozen=True)
class Voxels:
    """Sorted by crown, then by column, then upwards. A neighbour's key is a fixed step away."""

    keys: Array
    crown: Array
    centres: Array  # (n, 3) x, y and height
    returns: Array  # how many lie in each

    @property
    def is_top(self) -> Array:
        return np.diff(self.keys // NORTH, append=-1) != 0

    def touching(self, step: int) -> tuple[Array, Array]:
        """Whether each voxel's crown also fills the voxel a `step` on, and the one a step back."""
        rows = np.searchsorted(self.keys, self.keys + step).clip(max=len(self.keys) - 1)
        ahead, behind = self.keys[rows] == self.keys + step, np.zeros(len(rows), bool)
        behind[rows[ahead]] = True
        return ahead, behind


def voxels_of(crown: Array, x: Array, y: Array, height: Array) -> Voxels:
    """`crown` must rise. Voxels align to multiples of their size on the map."""
    cells = np.floor(np.column_stack([x, y, height]) / VOXEL).astype(np.int64)
    first = cells[np.searchsorted(crown, crown)]
    local = (cells - first + NORTH // 2).clip(1, NORTH - 2)
    keys = (crown.astype(np.int64) << 3 * _BITS) + local @ np.array([EAST, NORTH, ABOVE])
    keys, rows, returns = np.unique(keys, return_index=True, return_counts=True)
    return Voxels(keys, crown[rows], (cells[rows] + 0.5) * VOXEL, returns)
