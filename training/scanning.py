"""Simulated laser scans, and the many ways in which returns become a canopy height model."""

import numpy as np
from numba import njit
from numpy.random import Generator
from scipy import ndimage

from training.shapes import PIXEL, Scene
from treespecies_app.canopy.chm import HOLE_REACH, fill_canopy, highest_returns
from treespecies_app.canopy.filters import smooth
from treespecies_app.canopy.network.resampling import resample
from treespecies_app.core.arrays import Array
from treespecies_app.core.grid import Grid, Raster

SMALLEST_IN_COARSE = 1.2  # m of crown radius
_MARGIN = HOLE_REACH + 1


def smooth_noise(random: Generator, size: int, wavelength: float) -> Array:
    """A square of noise with about unit variance."""
    count = int(size / wavelength) + 2
    weights = np.maximum(1 - abs(np.arange(size)[:, None] / wavelength - np.arange(count)), 0)
    return 1.5 * weights @ random.standard_normal((count, count)) @ weights.T


def scan(
    random: Generator, scene: Scene, density: float, beam: float = 0.0
) -> tuple[Array, Array, Array]:
    """First returns: x and y in cells of 0.5 m, and heights. `beam` is its radius in metres."""
    size, u = len(scene.owner), random.uniform
    foliage = scene.owner >= 0
    rough = u(0, 0.3) * smooth_noise(random, size, 2) + u(0, 0.35) * smooth_noise(random, size, 4.5)
    z = scene.z.copy()
    z[0] += foliage * rough * np.minimum(z[0] / 10, 1.3) * (random.random() > 0.1)
    herbs = u(0, 1) ** 2 * np.clip(0.5 + 0.6 * smooth_noise(random, size, u(3, 20)), 0, 1.9)
    porous = scene.porous * np.exp(u(0, 0.9) * smooth_noise(random, size, u(2, 6)) * foliage)
    count = int(density * (size * PIXEL) ** 2)
    x, y = random.random((2, count), np.float32) * np.float32(size - 0.01)
    if random.random() < 0.3:  # scan lines
        gap = u(1, 1.8) / np.sqrt(density) / PIXEL
        y = np.clip((np.round((y + 0.3 * x) / gap) * gap - 0.3 * x), 0, size - 0.01)
    sink = u(0.05, 0.9) ** 2 * foliage * np.minimum(z[0] / 12, 1.5)
    return (
        x / 2,
        y / 2,
        _returns(random.integers(2**31), x, y, z, porous, sink, herbs, beam / PIXEL),
    )


@njit(cache=True)
def _returns(
    seed: int, x: Array, y: Array, z: Array, porous: Array, sink: Array, herbs: Array, beam: float
) -> Array:
    """The highest thing in a beam echoes, so a wide one makes crowns look wider."""
    np.random.seed(seed)
    found, last = np.zeros(len(x), np.float32), len(herbs) - 1
    for i in range(len(x)):
        row, column = int(y[i]), int(x[i])
        for _ in range(1 + min(int(2 * beam), 4)):
            if beam:
                row = min(max(int(y[i] + np.random.uniform(-beam, beam)), 0), last)
                column = min(max(int(x[i] + np.random.uniform(-beam, beam)), 0), last)
            height = z[0, row, column] - sink[row, column] * np.random.exponential()
            if np.random.rand() < porous[row, column]:
                beneath = z[1, row, column]
                height = beneath + (height - beneath) * max(1.6 * np.random.rand() - 0.6, 0.0)
            found[i] = max(found[i], height, herbs[row, column] * np.random.rand())
    return found


def filled_canopy(x: Array, y: Array, z: Array, rows: int, columns: int) -> Array:
    """The product's own model, from returns whose x and y are counted in its cells."""
    inside = (x >= 0) & (x < columns) & (y >= 0) & (y < rows)
    wide = columns + 2 * _MARGIN
    cells = (y[inside].astype(np.int32) + _MARGIN) * wide + x[inside].astype(np.int32) + _MARGIN
    highest = highest_returns(cells, z[inside].astype(np.float32), rows + 2 * _MARGIN, wide)
    return fill_canopy(highest)[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]


def is_coarse(random: Generator, density: float, radius: float) -> bool:
    """Whether a canopy model has cells of a metre or more; not where crowns of `radius` vanish."""
    return density < 2 or (radius > SMALLEST_IN_COARSE and random.random() < 0.35)


def sparse_density(random: Generator) -> tuple[float, bool]:
    """Pulses to a square metre, and whether their model has cells of a metre or more."""
    density = np.exp(random.uniform(np.log(0.6), np.log(6)))
    return density, density < random.uniform(1.5, 2.2)


def canopy_model(
    random: Generator, x: Array, y: Array, z: Array, cells: int, coarse: bool, radius: float
) -> Array:
    """A model as this product or another would make it, brought to cells of 0.5 m."""
    factor = (4 if radius > 3 and random.random() < 0.1 else 2) if coarse else 1
    size = cells // factor
    x, y = x / factor, y / factor
    if coarse and random.random() < 0.4:
        # Models interpolated from a TIN show the surface near each cell's centre, not its peak.
        chm = filled_canopy(x, y, z, size, size)
        middle = (abs(x % 1 - 0.5) < 0.3) & (abs(y % 1 - 0.5) < 0.3)
        central = filled_canopy(x[middle], y[middle], z[middle], size, size)
        chm = np.where(np.isnan(central), chm, central)
    else:
        chm = filled_canopy(x, y, z, size, size)
    style = random.random()
    if style < 0.15:
        chm = smooth(chm, random.uniform(0.4, 1.1 if radius > factor else 0.5))
    elif style < 0.2 and radius > factor:
        chm = np.where(np.isnan(chm), chm, ndimage.median_filter(np.nan_to_num(chm), 3))
    elif style < 0.26:
        chm = chm * np.where(random.random(chm.shape) < 0.03, random.random(chm.shape), 1)
    if random.random() < 0.25:
        chm = np.where(chm < 2, 0, chm)
    chm = chm.astype(np.float32)
    if random.random() < 0.25:
        return chm.repeat(factor, 0).repeat(factor, 1)
    return resample(Raster(Grid(factor / 2, 0, 0, size, size), chm), Grid(0.5, 0, 0, cells, cells))
