"""What example crowns from some plots gain on their site's other plots, and cost on other sites."""

import argparse
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, product
from pathlib import Path

import numpy as np
import shapely

from training.evaluation import crown_f1, heights_kind, plot_inputs
from training.sites import LIDAR_SITES, Plot, load_plots
from treespecies_app.canopy.network.branches import BRANCHES
from treespecies_app.canopy.network.examples import Reader
from treespecies_app.canopy.network.maps import CELL, IMAGE_CELL, PIXELS_PER_CELL, Adaptation
from treespecies_app.canopy.network.teaching import adapt
from treespecies_app.core.arrays import Array
from treespecies_app.core.grid import Grid, Raster
from treespecies_app.survey.rasters import mosaic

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
    before = [f1(part, None) for part in parts]
    after = [f1(part, taught.adaptation) for part in parts] if taught.adaptation else before
    return np.column_stack([before, after])


def side_by_side(plots: Sequence[Plot], inputs: str) -> tuple[Array, Reader]:
    """The outlines and data of the plots as one survey, since a user's examples lie together."""
    step, across = math.ceil(max(p.size.max() for p in plots)) + _GAP, math.ceil(len(plots) ** 0.5)
    corners = np.column_stack(np.divmod(np.arange(len(plots)), across)) * step  # east and south
    heights, photos = [], []
    for plot, (east, south) in zip(plots, corners, strict=True):
        chm, photo, own = plot_inputs(plot, inputs)
        placed = replace(own, west_index=round(east / CELL), north_index=-round(south / CELL))
        if chm:
            heights.append(Raster(placed, chm.values))
        if photo is not None:
            photos.append([Raster(_pixels(placed), band) for band in photo])

    def read(grid: Grid) -> tuple[Raster | None, Array | None]:
        bands = [mosaic(_pixels(grid), band).values for band in zip(*photos, strict=True)]
        return mosaic(grid, heights), np.array(bands) if photos else None

    outlines = [plot.outlines + corner for plot, corner in zip(plots, corners, strict=True)]
    return np.concatenate(outlines) * [1, -1], read


def _pixels(grid: Grid) -> Grid:
    counts = grid.west_index, grid.north_index, grid.rows, grid.columns
    return Grid(IMAGE_CELL, *(count * PIXELS_PER_CELL for count in counts))


if __name__ == "__main__":
    main()
