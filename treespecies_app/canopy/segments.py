"""What a crown method returns."""

from dataclasses import dataclass, field

import numpy as np

from treespecies_app.canopy.cells import cell_numbers, first_rows
from treespecies_app.canopy.surfaces import Surfaces
from treespecies_app.core.arrays import Array


@dataclass(frozen=True)
class Segments:
    """All crowns of a tile and its buffer, numbered in any order; -1 means none.

    A method that works in 3D also gives each return's crown, because its crowns may lie beneath
    one another. Otherwise a return belongs to the crown of its cell.
    """

    labels: Array  # int32 on the grid of the CHM: the crown seen from above
    x: Array  # the apex
    y: Array
    height: Array
    of_points: Array | None = None
    attributes: dict[str, Array] = field(default_factory=dict)  # a number for each crown

    def __len__(self) -> int:
        return len(self.x)

    @classmethod
    def from_points(cls, surfaces: Surfaces, cluster: Array) -> "Segments":
        """From a cluster number, or -1, for each of `surfaces.points`."""
        x, y, depth = surfaces.points.x, surfaces.points.y, -surfaces.height
        cluster = np.asarray(cluster, np.int32)
        apex = first_rows(cluster, int(cluster.max(initial=-1)) + 1, x, y, depth)
        crown = np.append(np.cumsum(apex >= 0) - 1, -1).astype(np.int32)[cluster]
        apex = apex[apex >= 0]
        grid = surfaces.chm.grid
        cells = np.where(crown >= 0, cell_numbers(grid, x, y), np.int32(-1))
        uppermost = first_rows(cells, grid.rows * grid.columns, x, y, depth)
        labels = np.append(crown, np.int32(-1))[uppermost].reshape(grid.shape)
        return cls(labels, x[apex], y[apex], surfaces.height[apex], crown)
