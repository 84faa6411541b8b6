"""Given crowns and field trees within the area to which the map is limited."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import ImportedCrowns
from treespecies_app.core.errors import Refusal


def rows_inside(given: ImportedCrowns, area: shapely.Geometry, path: Path) -> Array:
    """A polygon's top is not known yet, so its middle decides."""
    shapely.prepare(area)
    rows = np.flatnonzero(shapely.intersects(area, shapely.centroid(given.outlines.shapes())))
    if not len(rows):
        raise Refusal(path, "No crown lies inside this area.", "Choose another area.")
    return rows


def only(given: ImportedCrowns, rows: Array) -> ImportedCrowns:
    return replace(
        given,
        outlines=given.outlines.take(rows),
        species=given.species[rows],
        plot=given.plot[rows],
        attributes={name: values[rows] for name, values in given.attributes.items()},
    )
