"""What example crowns from some plots gain on their site's other plots, and cost on other sites."""

import argparse
import math
from collections.abc import Sequence
from itertools import groupby, product
from pathlib import Path

import numpy as np
import shapely

from training.evaluation import crown_f1, heights_kind, plot_inputs
from training.sites import LIDAR_SITES, Plot, load_plots
from treespecies_app.canopy.network.branches import BRANCHES
from treespecies_app.canopy.network.examples import Reader
from treespecies_app.canopy.network.maps import CELL, PIXELS_PER_CELL, Adaptation
from treespecies_app.canopy.network.teaching import adapt
from treespecies_app.core.arrays import Array
from treespecies_app.core.grid import Grid, Raster

_EXAMPLES = 100  # or half of a small site's crowns
_GAP = 8  # m between plots
_OFFSET, _SCATTER = 1.0, 0.9  # m; of all scattered examples together, and of each along each axis


def main() -> None:
    parser = argparse.ArgumentParser("python -m training.teaching_trials", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with teak, mlbs, marsh and neon-rgb")
    parser.add_argument("weights", type=Path, help="a folder of weights that left the sites out")
    parser.add_argument("inputs", choices=[*BRANCHES, "photo", "both"])
    parser.add_argument("--sites", nargs="+", default=LIDAR_SITES, choices=LIDAR_SITES)
    parser.add_argument("--draws", type=int, default=8)
    arguments = parser.parse_args()

    inputs, sites = arguments.inputs, arguments.sites
    plots = [plot for plot in load_plots(arguments.data) if plot.site in sites]
    if inputs not in BRANCHES and any(plot.photo is None for plot in plots):
        parser.error("give only sites that have photographs: --sites teak mlbs")
    for site, scattered in product(sites, (False, True)):
        draws = range(arguments.draws)
        scores = np.array(
            [trial(plots, site, inputs, arguments.weights, scattered, d) for d in draws]
        )
        (before, after), (gain, elsewhere) = scores[:, 0].T, np.diff(scores)[..., 0].T
        print(
            f"{site}, {'scattered' if scattered else 'exact'} examples: "
            f"F1 {before.mean():.3f} untaught, {after.mean():.3f} taught; "
            f"{(gain > 0).sum()} better, {(gain < 0).sum()} worse, least gain {gain.min():+.3f}; "
            f"on the other sites {elsewhere.mean():+.3f}",
            flush=True,
        )


def trial(
    plots: Sequence[Plot], site: str, inputs: str, folder: Path, scattered: bool, seed: int
) -> Array:
    """The F1 before and after teaching: a row for the site's other plots, one for other sites."""
    random, own = np.random.default_rng(seed), [plot for plot in plots if plot.site == site]
    own = [own[i] for i in random.permutation(len(own))]
    counts = np.cumsum([len(plot.outlines) for plot in own])
    given = int(np.searchsorted(counts, min(_EXAMPLES, counts[-1] / 2))) + 1
    outlines, read = side_by_side(own[:given], inputs)
    if scattered:
        angle = random.uniform(0, 2 * np.pi)
        outlines += _OFFSET * np.array([np.cos(angle), np.sin(angle)])
        outlines += random.normal(0, _SCATTER, (len(outlines), 1, 2))
    examples = shapely.polygons(outlines)
    taught = adapt(examples, read, mirrored=True, folder=folder, kind=heights_kind(inputs))

    def f1(scored: list[Plot], adaptation: Adaptation | None) -> float:
        """The mean of the sites' own figures."""
        by_site = [list(same) for _, same in groupby(scored, lambda plot: plot.site)]
        return float(np.mean([crown_f1(s, inputs, folder, adaptation, [0.0]) for s in by_site]))

    parts = own[given:], [plot for plot in plots if plot.site != site]
    return np.array([[f1(part, None), f1(part, taught.adaptation)] for part in parts])


def side_by_side(plots: Sequence[Plot], inputs: str) -> tuple[Array, Reader]:
    """The outlines and data of the plots as one survey, since a user's examples lie together."""
    step, across = math.ceil(max(p.size.max() for p in plots)) + _GAP, math.ceil(len(plots) ** 0.5)
    corners = np.column_stack(np.divmod(np.arange(len(plots)), across)) * step  # east and south
    layers = [plot_inputs(plot, inputs) for plot in plots]

    def read(grid: Grid) -> tuple[Raster | None, Array | None]:
        heights = np.full(grid.shape, np.nan, np.float32)
        image = np.full((3, *np.multiply(grid.shape, PIXELS_PER_CELL)), np.nan, np.float32)
        for (east, south), (chm, photo, _) in zip(corners, layers, strict=True):
            row, column = (
                round(south / CELL) + grid.north_index,
                round(east / CELL) - grid.west_index,
            )
            if chm:
                _paste(chm.values, heights, row, column)
            if photo is not None:
                _paste(photo, image, row * PIXELS_PER_CELL, column * PIXELS_PER_CELL)
        return Raster(grid, heights), None if inputs in BRANCHES else image

    outlines = [plot.outlines + corner for plot, corner in zip(plots, corners, strict=True)]
    return np.concatenate(outlines) * [1, -1], read


def _paste(part: Array, whole: Array, row: int, column: int) -> None:
    part = part[..., max(-row, 0) :, max(-column, 0) :]
    room = whole[..., max(row, 0) :, max(column, 0) :]
    rows, columns = np.minimum(part.shape[-2:], room.shape[-2:])
    room[..., :rows, :columns] = part[..., :rows, :columns]


if __name__ == "__main__":
    main()
