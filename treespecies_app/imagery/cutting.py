"""Cutting crowns out of an image, one block of neighbours at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from treespecies_app.core.arrays import Array, offsets_of
from treespecies_app.core.boxes import envelope
from treespecies_app.core.pixels import CrownPixels, PixelGrid
from treespecies_app.features.image.filling import pixels_inside
from treespecies_app.formats.images.source import ImageSource
from treespecies_app.survey.crown_map import CrownMap

FINEST_TEXTURE = 0.05  # m; finer pixels are averaged
FINEST_SPECTRUM = 0.5  # m; classifiers of pixels learn nothing more from finer ones
_BLOCK_VALUES = 2_000_000
_BLOCK_SIDES = (20.0, 250.0)
_REACH = 25.0  # m from the apex; bounds the memory that a wrongly huge polygon can take


@dataclass(frozen=True)
class Cut:
    """Which pixels of `grid` belong to each of some crowns."""

    grid: PixelGrid
    index: Array
    offsets: Array
    tops: Array  # (crowns, 2)

    def pixels(self, values: Array, wavelengths: Sequence[float] | None) -> CrownPixels:
        """The crowns' pixels with data, from `values` on the grid."""
        flat = values.reshape(-1, values.shape[-1])
        x, y = self.grid.centres_of(*np.divmod(self.index, self.grid.columns))
        found = CrownPixels(
            np.take(flat, self.index, axis=0),
            self.offsets,
            None if wavelengths is None else np.array(wavelengths),
            cell=self.grid.cell,
        )
        top_x, top_y = (np.repeat(axis, found.counts) for axis in self.tops.T)
        to_top = np.sqrt((x - top_x) ** 2 + (y - top_y) ** 2).astype(np.float32)
        found = replace(found, extras={"x": x, "y": y, "to_top": to_top})
        has_data = np.isfinite(found.values[:, 0])
        return found if has_data.all() else found.where(has_data)


def cut_crowns(survey: CrownMap, rows: Array, lattice: PixelGrid, margin: float = 0.0) -> Cut:
    """A crown that holds no pixel centre gets the pixel under its top."""
    shapes = survey.grown_outlines(rows).shapes()
    tops = np.column_stack([survey.crowns.x[rows], survey.crowns.y[rows]])
    boxes, centres = shapely.bounds(shapes), np.tile(tops, 2)
    boxes = np.vstack([np.clip(boxes, centres - _REACH, centres + _REACH), centres])
    grid = lattice.over(envelope(boxes).grown(margin))
    index, offsets = pixels_inside(shapes, grid)
    empty = np.flatnonzero(np.diff(offsets) == 0)
    under_top = flat_index(grid, *tops[empty].T)
    index = np.insert(index, offsets[empty], under_top)
    return Cut(grid, index, offsets_of(np.maximum(np.diff(offsets), 1)), tops)


def flat_index(grid: PixelGrid, x: Array, y: Array) -> Array:
    rows = np.clip(((grid.north - y) / grid.cell).astype(np.int64), 0, grid.rows - 1)
    columns = np.clip(((x - grid.west) / grid.cell).astype(np.int64), 0, grid.columns - 1)
    return np.asarray(rows * grid.columns + columns)


def blocks(survey: CrownMap, rows: Array, cell: float, bands: int) -> list[Array]:
    """Places in `rows`, in groups of neighbours whose pixels fit in a fixed amount of memory."""
    side = np.clip(cell * np.sqrt(_BLOCK_VALUES / bands), *_BLOCK_SIDES)
    across, up = (axis[rows] // side for axis in (survey.crowns.x, survey.crowns.y))
    order = np.lexsort((across, -up))
    changes = np.flatnonzero((np.diff(across[order]) != 0) | (np.diff(up[order]) != 0))
    return np.split(order, changes + 1) if len(rows) else []


def read_crowns(source: ImageSource, survey: CrownMap, rows: Array, finest: float) -> CrownPixels:
    """The pixels of crowns that stand close together."""
    cut = cut_crowns(survey, rows, source.lattice(finest))
    return cut.pixels(source.read(cut.grid), source.wavelengths)


def no_pixels(source: ImageSource, finest: float) -> CrownPixels:
    nothing = np.empty(0, np.int64)
    cut = Cut(
        replace(source.lattice(finest), columns=1), nothing, offsets_of(nothing), np.empty((0, 2))
    )
    return cut.pixels(np.empty((0, len(source.bands)), np.float32), source.wavelengths)


def gather(groups: list[Array], read: Callable[[Array], CrownPixels]) -> CrownPixels:
    """Reads group by group, and puts the crowns back in their first order."""
    parts = [read(group) for group in groups]
    return CrownPixels.concatenate(parts).take(np.argsort(np.concatenate(groups)))
