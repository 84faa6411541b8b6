"""The 24 LiDAR features of Tusa et al. (2020, 3.5), per return and then per pixel."""

import numpy as np
from scipy.spatial import KDTree

from treespecies_app.core.arrays import Array, offsets_of
from treespecies_app.core.pixels import PAPER_RADIUS, CrownPixels, PixelGrid, three_radii
from treespecies_app.core.points import GROUND_CLASS, ViewPoints
from treespecies_app.core.progress import Progress
from treespecies_app.features.image import cylinder_kernels as kernels

MARGIN = 2 * PAPER_RADIUS + 1  # m: a cylinder counts peaks, and each peak has its own
_DENSITY = 12  # returns kept per square metre; the work grows with its square
_GROUND_HEIGHT = 0.2  # m; stands in for the class where the file has none
_NEAREST = 1.5  # m that a pixel without returns looks for one
_GAMMA = 0.5

# The paper lists the median twice, once as the 50th percentile.
NAMES = (
    *("peaks", "ground_share", "scatter", "planarity", "intensity"),
    *("min", "max", "mean", "sd", "median_ad", "mean_ad_median", "mean_ad", "skew", "kurtosis"),
    *(f"p{percent}" for percent in kernels.PERCENTILES),
)


def pixel_features(
    cloud: ViewPoints,
    grid: PixelGrid,
    index: Array,
    progress: Progress,
    radius: float = PAPER_RADIUS,
) -> Array:
    """(pixels, 24) for these pixels of the grid, NaN far from any return.

    `cloud` should reach `MARGIN` beyond the pixels.
    """
    pixels, back = np.unique(index, return_inverse=True)
    if not len(cloud.height) or not len(pixels):
        return np.full((len(index), len(NAMES)), np.nan, np.float32)
    returns = _thinned(cloud)
    centres = np.column_stack(grid.centres_of(*np.divmod(pixels, grid.columns)))
    point, owner = _returns_of_pixels(returns, grid, pixels, centres)
    wanted, place = np.unique(point, return_inverse=True)
    features = return_features(returns, wanted, progress, radius)[place]
    grouped = CrownPixels(features, offsets_of(np.bincount(owner, minlength=len(pixels))))
    gaps = np.hypot(*(returns[point, :2] - centres[owner]).T)
    weights = rasterising_weights(gaps, returns[point, 2], owner, grid.cell)
    return grouped.mean(weights=weights)[back].astype(np.float32)


def rasterising_weights(distance: Array, height: Array, pixel: Array, cell: float) -> Array:
    """Equation 2: high returns near the pixel's centre count most, as they are the lit ones."""
    low, high = (np.full(pixel.max(initial=0) + 1, start) for start in (np.inf, -np.inf))
    np.minimum.at(low, pixel, height)
    np.maximum.at(high, pixel, height)
    span = (high - low)[pixel]
    vertical = np.divide(height - low[pixel], span, out=np.ones(len(span)), where=span > 0)
    return np.asarray(np.exp(-_GAMMA * distance**2 / (2 * cell**2)) * vertical)


def return_features(
    returns: Array, wanted: Array, progress: Progress, radius: float = PAPER_RADIUS
) -> Array:
    """`returns` has x, y, height, intensity and ground (0 or 1), and is sorted by height."""
    reach, radii = int(np.ceil(radius)), three_radii(radius)
    across, up = (np.floor(returns[:, :2]) - np.floor(returns[:, :2].min(axis=0)) + reach).T
    width = int(across.max()) + reach + 1
    bins = (up * width + across).astype(np.int64)
    members = np.argsort(bins, kind="stable")
    starts = offsets_of(np.bincount(bins, minlength=(int(up.max()) + reach + 1) * width))
    peaks = kernels.peak_counts(returns[:, :2].copy(), bins, members, starts, width, radii)
    returns = np.column_stack([returns, peaks])
    order = np.argsort(bins[wanted], kind="stable")
    centres = wanted[order]
    heights = np.zeros((len(centres), kernels.HEIGHT_STATISTICS))
    means, spreads = np.zeros((len(centres), 3, 4)), np.zeros((len(centres), 3, 3, 3))
    middles, counts = np.unique(bins[centres], return_counts=True)
    for middle, stop, count in zip(middles, np.cumsum(counts), counts, strict=True):
        progress.check()
        rows = range(middle - reach * width, middle + reach * width + 1, width)
        near = np.concatenate([members[starts[r - reach] : starts[r + reach + 1]] for r in rows])
        part = slice(stop - count, stop)
        outputs = heights[part], means[part], spreads[part]
        kernels.describe_cylinders(returns, np.sort(near), centres[part], radii, *outputs)
    intensity, ground, peak_share, count = np.moveaxis(means, 2, 0)
    least, middle, most = np.moveaxis(np.linalg.eigvalsh(spreads), 2, 0)
    most = np.maximum(most, 1e-9)
    per_radius = ground, least / most, (middle - least) / most, intensity
    peak_total = (peak_share * count).sum(axis=1)
    found = np.column_stack([peak_total, *(values.mean(axis=1) for values in per_radius), heights])
    return found[np.argsort(order)]


def _thinned(cloud: ViewPoints) -> Array:
    """Thinned by a scramble of the coordinates, so that every block keeps the same returns."""
    points = cloud.points
    is_ground = (points.classification == GROUND_CLASS) | (cloud.height < _GROUND_HEIGHT)
    returns = np.column_stack([points.x, points.y, cloud.height, points.intensity, is_ground])
    millimetres = np.rint(returns[:, :3] * 1000).astype(np.int64)
    scramble = (millimetres @ [73856093, 19349663, 83492791]) % 1000003
    square = (millimetres[:, :2] // 1000) @ [2**32, 1]
    order = np.lexsort((scramble, square))
    rank = np.arange(len(order)) - np.searchsorted(square[order], square[order])
    kept = order[rank < _DENSITY]
    return returns[kept[np.argsort(returns[kept, 2], kind="stable")]]


def _returns_of_pixels(
    returns: Array, grid: PixelGrid, pixels: Array, centres: Array
) -> tuple[Array, Array]:
    """Pairs of return and pixel, by pixel. One without returns borrows the nearest."""
    rows = np.floor((grid.north - returns[:, 1]) / grid.cell).astype(np.int64)
    columns = np.floor((returns[:, 0] - grid.west) / grid.cell).astype(np.int64)
    flat = np.where((columns >= 0) & (columns < grid.columns), rows * grid.columns + columns, -1)
    point = np.flatnonzero(np.isin(flat, pixels))
    owner = np.searchsorted(pixels, flat[point])
    empty = np.setdiff1d(np.arange(len(pixels)), owner)
    gap, nearest = KDTree(returns[:, :2]).query(centres[empty], distance_upper_bound=_NEAREST)
    found = np.isfinite(gap)
    point, owner = np.r_[point, nearest[found]], np.r_[owner, empty[found]]
    order = np.argsort(owner, kind="stable")
    return point[order], owner[order]
