"""The species map as a picture, drawn without a display."""

import warnings

import numpy as np
from rasterio import Affine, MemoryFile
from rasterio.errors import NotGeoreferencedWarning
from rasterio.features import rasterize

from treespecies_app.analyses.inventory.figures import species_codes
from treespecies_app.canopy.network.resampling import nearest
from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import envelope
from treespecies_app.core.crowns import Crowns
from treespecies_app.core.grid import Grid
from treespecies_app.project.crown_table import map_colours
from treespecies_app.project.project import Project

# With more crowns than this each is a few pixels wide, and a dot serves as well as its outline.
_MOST_OUTLINES = 20_000


def picture_grid(crowns: Crowns, rows: Array, size: int) -> Grid:
    bounds = envelope(crowns.outlines.boxes[rows] if len(rows) else np.array([[0.0, 0, 1, 1]]))
    return Grid.covering(bounds, max(bounds.width, bounds.height) / size)


def map_png(project: Project, size: int, rows: Array | None = None) -> bytes:
    """Crowns coloured by species over the canopy heights, `size` pixels on the longer side."""
    crowns = project.crowns
    rows = np.arange(len(crowns)) if rows is None else np.asarray(rows)
    grid = picture_grid(crowns, rows, size)
    shade = _canopy_shade(project, grid)
    picture = np.broadcast_to(shade, (3, *grid.shape))
    bare = not (project.survey and project.survey.has_canopy)  # then crowns show without a species
    if len(rows) and (project.run or len(project.labels) or bare):
        (names, species, _), colours = species_codes(project, project.state), map_colours(project)
        rows = rows if bare else rows[species[rows] != names.index("")]
        table = [list(bytes.fromhex(colours.get(name, "#999999")[1:])) for name in names]
        index = _paint(crowns, rows, grid)
        tone = np.append(2 + 2 * species[rows].astype(np.int64), 0).take(index)
        if len(rows) <= _MOST_OUTLINES // 4:
            tone += (index != np.roll(index, 1, axis=0)) | (index != np.roll(index, 1, axis=1))
        picture = _tones(np.array(table)).take(tone * 256 + shade, axis=1)
    with warnings.catch_warnings(), MemoryFile() as memory:
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        shape = {"height": grid.rows, "width": grid.columns, "count": 3, "dtype": "uint8"}
        # The usual level of compression takes nearly twice as long, to save a ninth.
        with memory.open(driver="PNG", zlevel=2, **shape) as file:
            file.write(picture)
        return bytes(memory.read())


def _tones(colours: Array) -> Array:
    """(3, n): all 256 shades of no crown and of each colour, inside and then on a crown's edge."""
    shades = np.arange(256)
    lit = colours.T[:, :, None, None] * np.outer([1, 0.6], 0.55 + shades / 567)
    return np.hstack([np.tile(shades, (3, 2)), lit.reshape(3, -1)]).astype(np.uint8)


def _canopy_shade(project: Project, grid: Grid) -> Array:
    """Dark on the ground, light on the tallest trees, white where there is no data."""
    if project.survey is None or not project.survey.has_canopy:
        return np.full(grid.shape, 255, np.uint8)
    chm = project.survey.raster("chm", grid.bounds, grid.rows * grid.columns)
    tallest = max(float(np.nan_to_num(chm.values).max()), 1.0)
    shade = np.nan_to_num(40 + 215 * chm.values.clip(0) / tallest, nan=255)
    return nearest(shade.astype(np.uint8), chm.grid, grid, 255)


def _paint(crowns: Crowns, rows: Array, grid: Grid) -> Array:
    """For each pixel, the position in `rows` of the crown on it, or -1."""
    index = np.full(grid.shape, -1, np.int32)
    if len(rows) > _MOST_OUTLINES:
        row, column = grid.cells_of(crowns.x[rows], crowns.y[rows])
        reach = round(float(np.sqrt(np.median(crowns.area))) / grid.cell / 2)
        for down, right in np.ndindex(2 * reach + 1, 2 * reach + 1):
            dot_row = (row + down - reach).clip(0, grid.rows - 1)
            index[dot_row, (column + right - reach).clip(0, grid.columns - 1)] = range(len(rows))
    elif len(rows):
        transform = Affine(grid.cell, 0, grid.bounds.west, 0, -grid.cell, grid.bounds.north)
        shapes = zip(crowns.outlines.shapes(rows), range(len(rows)), strict=True)
        rasterize(shapes, out=index, transform=transform)
    return index
