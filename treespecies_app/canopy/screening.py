"""What stands above the ground and is certainly no tree, told by its shape."""

import numpy as np

from treespecies_app.canopy.cells import cell_numbers
from treespecies_app.canopy.filters import dilate, erode
from treespecies_app.canopy.floating import find_floating
from treespecies_app.canopy.structures import find_structures
from treespecies_app.core.arrays import Array
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Raster
from treespecies_app.core.points import (
    GROUND_CLASS,
    STATED_VEGETATION,
    Points,
)

SHAPES = ("roofs", "wires and pylons", "rock faces", "fog or birds")
_LOWEST_ROOF = 1.5  # m
_CLIFF_REACH, _CLIFF_DROP = 1.5, 6.0  # m to each side; m


def find_non_trees(
    points: Points, height: Array, terrain: Raster, bounds: Bounds, density: float
) -> dict[str, Array]:
    """A mask for each of `SHAPES` that was looked for.

    Many vendors class all that is high as vegetation, so those classes are searched too.
    """
    roofs, wires, rock, fog = SHAPES
    found = {fog: find_floating(points, height, bounds), rock: _rock_faces(points, height, terrain)}
    classes = points.classification
    is_open = (classes != GROUND_CLASS) & (classes < STATED_VEGETATION)
    raised = is_open & (height > _LOWEST_ROOF)
    if raised.any():
        found[roofs], found[wires] = find_structures(points, height, raised, bounds, density)
        found[fog] &= ~found[wires]
    return found


def _rock_faces(points: Points, height: Array, terrain: Raster) -> Array:
    """At a cliff, what is no higher than the ground beside it."""
    reach = max(round(_CLIFF_REACH / terrain.grid.cell), 1)
    brink = dilate(terrain.values, reach)
    if not (brink - terrain.values > _CLIFF_DROP / 2).any():
        return np.zeros(len(points), bool)
    is_cliff = brink - erode(terrain.values, reach) > _CLIFF_DROP
    limit = np.where(is_cliff, brink + 1, np.float32(np.nan)).ravel()
    below = points.z < limit[cell_numbers(terrain.grid, points.x, points.y)]
    return np.asarray(below & (height > _LOWEST_ROOF))
