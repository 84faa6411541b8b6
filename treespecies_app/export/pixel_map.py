"""The species of every pixel, by a `fusion` model."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import clipped
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid, Raster
from treespecies_app.core.inputs import check_targets
from treespecies_app.core.progress import Progress
from treespecies_app.formats.geotiff import write_raster
from treespecies_app.formats.images.source import ImageSource
from treespecies_app.imagery.cutting import FINEST_SPECTRUM, Cut, flat_index
from treespecies_app.imagery.fusing import MARGIN, fuse
from treespecies_app.models.pixel.fusion import Fusion, fusion_of
from treespecies_app.project.crown_table import map_colours, predicted_names
from treespecies_app.project.project import Project
from treespecies_app.survey.crown_map import CrownMap

_BLOCK = 96  # pixels a side


def export_pixel_map(project: Project, path: Path, progress: Progress) -> None:
    """A GeoTIFF of class numbers from 1. Shadow, low canopy and what is not green stay empty."""
    check_targets(project.inputs, path)
    run, imagery = project.run, project.imagery
    fusion = fusion_of(run.model.classifier) if run else None
    if run is None or fusion is None or imagery is None or fusion.source not in imagery.images:
        cause = "A pixel map needs an image, and a run of the fusion classifier on it."
        raise Refusal(project.folder, cause, "Train with the classifier fusion (--model fusion).")
    source, survey = imagery.images[fusion.source], imagery.survey
    cell = source.lattice(FINEST_SPECTRUM).cell
    area = clipped(source.bounds, survey.bounds)
    blocks = _blocks(source, area, cell)

    # Species may have been renamed or merged since the run.
    names, colours = predicted_names(project, run), map_colours(project)
    palette = {name: colours[name] for name in names}
    numbers = np.array([list(palette).index(name) + 1 for name in names])

    def parts() -> Iterator[Raster]:
        for number, block in enumerate(blocks):
            progress.step("Classifying the pixels", number, len(blocks))
            yield _classify(fusion, numbers, source, survey, block, progress)

    grid = Grid.covering(area, cell)
    write_raster(path, survey.frame, grid, parts(), palette, filled=len(blocks) * _BLOCK**2)


def _blocks(source: ImageSource, area: Bounds, cell: float) -> list[Grid]:
    """Only where there are tiles, which may lie far apart."""
    corners = set()
    for box in source.boxes[source.tiles_in(area)]:
        cover = Grid.covering(clipped(Bounds(*box), area), cell * _BLOCK)
        rows, columns = np.indices(cover.shape).reshape(2, -1)
        corners |= set(zip(cover.north_index - rows, cover.west_index + columns, strict=True))
    return [
        Grid(cell, int(west) * _BLOCK, int(north) * _BLOCK, _BLOCK, _BLOCK)
        for north, west in sorted(corners)
    ]


def _classify(
    fusion: Fusion,
    numbers: Array,
    source: ImageSource,
    survey: CrownMap,
    block: Grid,
    progress: Progress,
) -> Raster:
    grid = source.lattice(FINEST_SPECTRUM).over(block.bounds.grown(MARGIN))
    under = flat_index(grid, *block.centres_of(*np.indices(block.shape)))
    index = np.unique(under)
    everything = Cut(grid, index, np.array([0, len(index)]), np.array([[grid.west, grid.north]]))
    pixels = fuse(source, survey, everything, progress, fusion.radius)
    pixels = pixels.where(fusion.masks.passed(pixels))
    classes = np.full(grid.rows * grid.columns, np.nan, np.float32)
    places = flat_index(grid, pixels.extras["x"], pixels.extras["y"])
    classes[places] = numbers[fusion.classify_pixels(pixels, progress)]
    return Raster(block, classes[under])
