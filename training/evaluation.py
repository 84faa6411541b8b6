"""Crown F1 on plots, through the product's own inference and decoding."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image

from training.scanning import filled_canopy
from training.sites import Plot
from treespecies_app.canopy.network.branches import BRANCHES
from treespecies_app.canopy.network.decoding import decode
from treespecies_app.canopy.network.inference import predict
from treespecies_app.canopy.network.maps import CELL, PIXELS_PER_CELL, Adaptation
from treespecies_app.canopy.network.matching import crown_boxes, match_boxes
from treespecies_app.canopy.network.resampling import resample
from treespecies_app.core.arrays import Array
from treespecies_app.core.grid import Grid, Raster

SENSITIVITIES = (-0.6, -0.3, 0.0, 0.3, 0.6)


def plot_inputs(plot: Plot, inputs: str) -> tuple[Raster | None, Array | None, Grid]:
    """`inputs` is a branch or "both". The plot's north-west corner is the origin."""
    columns, rows = (int(count) for count in np.round(plot.size / CELL))
    grid, chm, image = Grid(CELL, 0, 0, rows, columns), None, None
    if inputs != "photo" and plot.points is not None:
        x, y, z = plot.points.T
        own = Grid.covering(grid.bounds, 1.0) if inputs == "coarse" else grid
        highest = Raster(own, filled_canopy(x / own.cell, y / own.cell, z, *own.shape))
        chm = Raster(grid, resample(highest, grid))
    if inputs in ("photo", "both") and plot.photo is not None:
        size = columns * PIXELS_PER_CELL, rows * PIXELS_PER_CELL
        pixels = np.asarray(plot.photo.resize(size, Image.Resampling.BOX), np.float32)
        image = pixels.transpose(2, 0, 1) / 255
    return chm, image, grid


def heights_kind(inputs: str) -> str:
    return inputs if inputs in BRANCHES else "dense"


def crown_f1(
    plots: Sequence[Plot],
    inputs: str,
    folder: Path,
    adaptation: Adaptation | None = None,
    sensitivities: Sequence[float] = SENSITIVITIES,
) -> Array:
    """One figure for each sensitivity, within the extent of each plot's boxes."""
    hits, boxes = np.zeros((2, len(sensitivities)))
    for plot in plots:
        chm, image, grid = plot_inputs(plot, inputs)
        maps = predict(chm, image, grid, adaptation, True, folder, heights_kind(inputs))
        drawn = plot.boxes[:, [0, 3, 2, 1]] * [1, -1, 1, -1]
        for i, sensitivity in enumerate(sensitivities):
            found = crown_boxes(decode(maps, chm, sensitivity))
            middle = (found[:, :2] + found[:, 2:]) / 2
            inside = (middle > drawn[:, :2].min(axis=0)) & (middle < drawn[:, 2:].max(axis=0))
            found = found[inside.all(axis=1)]
            hits[i] += len(match_boxes(drawn, found)[0])
            boxes[i] += len(drawn) + len(found)
    return 2 * hits / boxes
