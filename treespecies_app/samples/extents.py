"""Crown outlines from field measurements, for a project without LiDAR (Tusa et al. 2020, 3.1)."""

import numpy as np
import shapely

from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import ImportedCrowns, Outlines
from treespecies_app.core.field import FieldTrees

_CORNERS = 32
_USUAL_RADIUS = 2.0
_RADIUS_RANGE = (0.5, 8.0)
_SMALLEST_EXTENT = 0.1


def crowns_from_trees(trees: FieldTrees) -> ImportedCrowns:
    """One crown per tree, in order: four quarter ellipses through its extents, else a circle."""
    north, east, south, west = _extents(trees).T[:, :, None]
    angles = np.linspace(0, 2 * np.pi, _CORNERS, endpoint=False)
    across, up = np.cos(angles), np.sin(angles)
    x = trees.x[:, None] + across * np.where(across > 0, east, west)
    y = trees.y[:, None] + up * np.where(up > 0, north, south)
    outlines = Outlines.from_shapes(shapely.polygons(np.stack([x, y], axis=-1)))
    return ImportedCrowns(outlines, trees.species, trees.plot, {"tree": trees.name})


def _extents(trees: FieldTrees) -> Array:
    """A missing extent is the mean of the tree's others, else the radius that its size suggests."""
    stated = np.full((len(trees), 4), np.nan) if trees.extents is None else trees.extents
    known = np.isfinite(stated) & (stated >= 0)
    count = known.sum(axis=1)
    mean = np.where(known, stated, 0).sum(axis=1) / np.maximum(count, 1)
    stand_in = np.where(count > 0, mean, _likely_radius(trees))
    return np.maximum(np.where(known, stated, stand_in[:, None]), _SMALLEST_EXTENT)


def _likely_radius(trees: FieldTrees) -> Array:
    """Rules of thumb for closed stands. They err on the small side, which keeps pixels pure."""
    radius = np.where(np.isfinite(trees.diameter), 0.5 + 0.06 * trees.diameter, trees.height / 10)
    return np.clip(np.nan_to_num(radius, nan=_USUAL_RADIUS), *_RADIUS_RANGE)
