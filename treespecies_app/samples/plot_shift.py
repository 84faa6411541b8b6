"""A field plot's GPS shift, found against the canopy height model (Monnet and Mermin 2014).

The plot becomes a raster with each stem's basal area in its cell. The shift is where that raster
correlates best with the canopy, inside the plot's outline.
"""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import fft, ndimage

from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import around
from treespecies_app.core.field import FieldTrees
from treespecies_app.core.grid import Grid, Raster

SEARCH = 15.0  # m in each direction
MARGIN = SEARCH + 3  # m of canopy that the search needs around the trees
WIDEST_PLOT = 500.0  # m
_FEWEST_TREES = 5
_BLUR = 0.5  # m; stems lean, so a top is not exactly above its stem
_RIVAL = 2.0  # m; a peak of the correlation farther than this from the best is another answer
_SURE = 0.9
_NEGLIGIBLE = 0.75  # m


@dataclass(frozen=True)
class PlotShift:
    """Add `dx` and `dy` (m) to the trees. `certainty` is roughly the chance of being within 2 m."""

    dx: float
    dy: float
    certainty: float
    verdict: str

    @property
    def sure(self) -> bool:
        return self.certainty >= _SURE

    @property
    def advisable(self) -> bool:
        """Sure, and too long to be a matter of leaning stems and cell size."""
        return self.sure and math.hypot(self.dx, self.dy) >= _NEGLIGIBLE

    @classmethod
    def unknown(cls, reason: str) -> "PlotShift":
        return cls(0.0, 0.0, 0.0, f"No shift found: {reason}")


def find_shift(trees: FieldTrees, chm: Raster) -> PlotShift:
    """`trees` are those of one plot, and `chm` reaches `MARGIN` beyond them where it can."""
    if len(trees) < _FEWEST_TREES:
        return PlotShift.unknown(f"that takes at least {_FEWEST_TREES} trees.")
    box = around(trees.x, trees.y)
    if max(box.width, box.height) > WIDEST_PLOT:
        return PlotShift.unknown(
            f"the trees spread over more than {WIDEST_PLOT:g} m. Give the table a plot column."
        )
    cell = chm.grid.cell
    grid, reach = Grid.covering(box.grown(2), cell), math.ceil(SEARCH / cell)
    correlation = _correlate(*_plot_rasters(trees, grid), _canopy(chm, grid, reach))
    if np.isnan(correlation).all() or not np.nanstd(correlation) > 0:
        return PlotShift.unknown("there is no canopy under the plot.")
    row, column = np.unravel_index(np.nanargmax(correlation), correlation.shape)
    dx, dy = float((column - reach) * cell), float((reach - row) * cell)
    if max(abs(dx), abs(dy)) >= reach * cell:
        return PlotShift.unknown(f"the stems fit the canopy nowhere within {SEARCH:g} m.")
    certainty = _certainty(correlation, (int(row), int(column)), cell)
    return PlotShift(dx, dy, certainty, _verdict(math.hypot(dx, dy), certainty))


def _plot_rasters(trees: FieldTrees, grid: Grid) -> tuple[Array, Array]:
    """The stems, and the mask of the plot."""
    stems = np.zeros(grid.shape)
    np.maximum.at(stems, grid.cells_of(trees.x, trees.y), _sizes(trees))
    outline = shapely.multipoints(np.column_stack([trees.x, trees.y])).convex_hull.buffer(1)
    inside = shapely.contains_xy(outline, *grid.centres_of(*np.indices(grid.shape)))
    return stems, (inside | (stems > 0)).astype(float)


def _sizes(trees: FieldTrees) -> Array:
    """Basal area or, where more heights are known, their cube, which grows about as fast."""
    sizes = max(trees.diameter**2, trees.height**3, key=lambda size: int((size > 0).sum()))
    known = sizes > 0
    typical = np.median(sizes[known]) if known.any() else 1.0
    return np.where(known, sizes / typical, 1.0)


def _canopy(chm: Raster, grid: Grid, reach: int) -> Array:
    rows, columns = np.indices((grid.rows + 2 * reach, grid.columns + 2 * reach)) - reach
    heights = chm.at(*grid.centres_of(rows, columns)).astype(float)
    known = np.isfinite(heights)
    total, weight = (
        ndimage.gaussian_filter(values, _BLUR / grid.cell)
        for values in (np.nan_to_num(heights), known.astype(float))
    )
    return total / np.where(known, weight, np.nan)


def _correlate(stems: Array, mask: Array, canopy: Array) -> Array:
    """Pearson's r for each shift; NaN where much of the plot would leave the survey."""
    rows, columns = np.subtract(canopy.shape, mask.shape) + 1

    def slide(over: Array, window: Array) -> Array:
        product = fft.rfft2(over) * fft.rfft2(window, over.shape).conj()
        return fft.irfft2(product, over.shape)[:rows, :columns]

    known, canopy = np.isfinite(canopy).astype(float), np.nan_to_num(canopy)
    count = np.maximum(slide(known, mask), 1)
    canopy_sum, stem_sum = slide(canopy, mask), slide(known, stems)
    canopy_spread = slide(canopy**2, mask) - canopy_sum**2 / count
    stem_spread = slide(known, stems**2) - stem_sum**2 / count
    usable = (count >= 0.7 * count.max()) & (canopy_spread > 0.01 * count) & (stem_spread > 1e-6)
    spread = np.sqrt(np.where(usable, canopy_spread * stem_spread, np.nan))
    return (slide(canopy, stems) - canopy_sum * stem_sum / count) / spread


def _certainty(correlation: Array, best: tuple[int, int], cell: float) -> float:
    """From the best peak's lead over its rival, in deviations of the whole correlation map."""
    values = np.nan_to_num(correlation, nan=np.nanmin(correlation))
    rows, columns = np.indices(values.shape)
    far = np.hypot(rows - best[0], columns - best[1]) * cell > _RIVAL
    rivals = values[far & (values == ndimage.maximum_filter(values, 3))]
    lead = (values[best] - rivals.max(initial=values.min())) / np.nanstd(correlation)
    return 1 / (1 + math.exp(1.7 - 2.8 * lead))


def _verdict(distance: float, certainty: float) -> str:
    if certainty >= _SURE and distance < _NEGLIGIBLE:
        return "The plot is in the right place."
    if certainty >= _SURE:
        return f"The stems clearly fit the canopy better {distance:.1f} m away."
    if certainty >= 0.5:
        return "Likely, but another place fits nearly as well. Check it on the map."
    return "Unsure: several places fit about equally well."
