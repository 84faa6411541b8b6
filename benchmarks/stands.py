"""Times the stand table of 1,000 stands over 900,000 made-up crowns, and the trees' ids.

python benchmarks/stands.py
"""

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from treespecies_app.core.crowns import Crowns, Outlines, place_keys
from treespecies_app.core.field import FieldTrees
from treespecies_app.core.settings.inventory import Constants
from treespecies_app.core.stands import Stands
from treespecies_app.inventory.diameters import published_diameter
from treespecies_app.inventory.equations import Stems
from treespecies_app.inventory.field_plots import field_plots
from treespecies_app.inventory.hidden_trees import growing_space
from treespecies_app.inventory.stand_table import Calibration, MappedTrees, calibrate, stand_tables
from treespecies_app.inventory.stands import stand_of_each
from treespecies_app.inventory.tree_ids import Register, register_crowns

CROWNS, STANDS, SPECIES, SIDE = 900_000, 1000, 8, 4500.0


def timed(title: str, work: Callable[[], Any]) -> Any:
    start = time.process_time()
    result = work()
    seconds = time.process_time() - start
    tracemalloc.start()
    work()
    print(f"{title}: {seconds:.2f} s of CPU, {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
    tracemalloc.stop()
    return result


def made_up_crowns(random: np.random.Generator) -> Crowns:
    """Only the south-west corner, where the plots are, has outlines."""
    x, y = random.uniform(0, SIDE, (2, CROWNS))
    order = np.argsort(place_keys(x, y))
    x, y = x[order], y[order]
    height, area = (random.uniform(*ends, CROWNS).astype("f4") for ends in ((5, 35), (4, 36)))
    half, shapes = np.sqrt(area) / 2, np.full(CROWNS, shapely.Polygon())
    near = (x < 600) & (y < 100)
    shapes[near] = shapely.box(*(edge[near] for edge in (x - half, y - half, x + half, y + half)))
    return Crowns(place_keys(x, y), x, y, height, area, Outlines.from_shapes(shapes))


def main() -> None:
    random, mapped = np.random.default_rng(0), shapely.box(0, 0, SIDE, SIDE)
    crowns = made_up_crowns(random)
    seeds = shapely.multipoints(random.uniform(0, SIDE, (STANDS, 2)))
    cells = shapely.get_parts(shapely.voronoi_polygons(seeds))
    # Corners every 5 m, as in a digitised stand map.
    shapes = shapely.segmentize(shapely.intersection(cells, mapped.buffer(50)), 5)
    stands = Stands(np.arange(STANDS).astype(str).astype(object), Outlines.from_shapes(shapes))
    diameter = published_diameter(crowns.height, crowns.area)
    stems = Stems(random.integers(SPECIES, size=CROWNS), diameter, crowns.height)
    trees = MappedTrees(crowns, stems, tuple("ABCDEFGH"), [Constants()] * SPECIES, mapped)
    plot = np.arange(2000) % 10
    x, y = random.uniform(10, 50, (2, len(plot)))
    field, names = stems.take(slice(len(plot))), plot.astype(str).astype(object)
    measured = FieldTrees(x + 55 * plot, y, names, field.height, field.diameter, names, names)

    def calibration() -> Calibration:
        space = growing_space(crowns.x, crowns.y, crowns.area)
        return calibrate(trees, field_plots(measured, crowns, mapped), field, space)

    table = timed("Stand table", lambda: stand_tables(stands, trees, None))[0]
    assert table.figures["trees"][:, -1].sum() == CROWNS
    calibrated = timed("Calibration from ten plots, once a survey", calibration)
    timed("Stand table with the calibrated one", lambda: stand_tables(stands, trees, calibrated))
    timed("The stand of each crown", lambda: stand_of_each(stands, crowns.x, crowns.y))
    register = timed("New ids", lambda: register_crowns(Register.empty(), crowns))
    moved = replace(crowns, x=crowns.x + 0.3 * (random.random(CROWNS) < 0.1))
    timed("Ids after a tenth of the tops has moved", lambda: register_crowns(register, moved))


if __name__ == "__main__":
    main()
