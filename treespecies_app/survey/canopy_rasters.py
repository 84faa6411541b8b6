"""Canopy heights from rasters, in place of a point cloud: a CHM, or a DSM less a DTM."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from treespecies_app.core.boxes import clipped, envelope, middle_of, touching
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds, MapFrame
from treespecies_app.core.grid import Grid, Raster
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats.height_rasters import HeightRaster, open_height_raster

_TALLEST = 120.0  # m
_SUNKEN = -2.0  # m; a surface cannot lie further below its terrain
_CHECKED_SIDE = 200.0  # m


@dataclass(frozen=True)
class CanopyRasters:
    top: HeightRaster
    terrain: HeightRaster | None
    is_surface: bool  # `top` holds elevations

    def read(self, grid: Grid) -> tuple[Raster, Raster | None]:
        """The canopy's height, and the terrain if it is known."""
        top = self.top.read(grid)
        terrain = self.terrain.read(grid, smooth=True) if self.terrain else None
        if self.is_surface and terrain:
            top = Raster(grid, top.values - terrain.values)
        return top, terrain


def open_canopy(
    inputs: Inputs, frame: MapFrame | None, reading: ReadingSettings, progress: Progress
) -> CanopyRasters | None:
    """None without such rasters."""
    paths = inputs.height_rasters
    if not paths:
        return None
    if not (inputs.chm or inputs.dtm):
        cause = "A surface model gives tree heights only together with a terrain model."
        raise Refusal(paths[0], cause, "Add the terrain model (--dtm) with it, or a CHM instead.")
    top = open_height_raster(paths, frame, reading, progress)
    terrain = open_height_raster(inputs.dtm, top.frame, reading, progress) if inputs.dtm else None
    canopy = CanopyRasters(top, terrain, not inputs.chm)
    if terrain and not len(touching(envelope(terrain.boxes), top.boxes)):
        remedy = "Check that both cover the same forest, and that each states its true CRS."
        raise Refusal(inputs.dtm[0], f"It lies outside {top.title}.", remedy)
    (_check_surface if canopy.is_surface else _check_chm)(canopy, paths[0])
    return canopy


def _check_chm(canopy: CanopyRasters, path: Path) -> None:
    heights = canopy.top.sample()
    if not len(heights):
        raise Refusal(path, "It holds no heights.", "Choose another raster.")
    low, middle = np.percentile(heights, [0.5, 50])
    if middle > _TALLEST or low > _TALLEST / 3:
        cause = f"Its values, from {low:,.0f} and typically {middle:,.0f} m, are no tree heights."
        remedy = (
            "Elevations are a surface model (--dsm), which needs its terrain model (--dtm). "
            "Convert heights in centimetres to metres."
        )
        raise Refusal(path, cause, remedy)


def _check_surface(canopy: CanopyRasters, path: Path) -> None:
    assert canopy.terrain
    shared = clipped(envelope(canopy.top.boxes), envelope(canopy.terrain.boxes))
    first = Bounds(*canopy.top.boxes[touching(shared, canopy.top.boxes)[0]])
    heights = canopy.read(Grid.covering(middle_of(clipped(first, shared), _CHECKED_SIDE), 1.0))[0]
    known = heights.values[~np.isnan(heights.values)]
    if len(known) and not _SUNKEN < (middle := float(np.median(known))) < _TALLEST:
        side = "above" if middle > 0 else "below"
        cause = f"It typically lies {abs(middle):,.0f} m {side} the terrain."
        remedy = "Check that the two are not swapped, and have the same unit and vertical datum."
        raise Refusal(path, cause, remedy)
