"""Training examples cut from real plots: turned, scaled, thinned and recoloured."""

import numpy as np
from numba import njit
from numpy.random import Generator
from PIL import Image, ImageFilter
from scipy import ndimage

from training.samples import Sample, clip_crowns
from training.scanning import canopy_model, is_coarse, sparse_density
from training.sites import PHOTO_PIXEL, Plot
from treespecies_app.canopy.network.maps import CELL, PIXELS_PER_CELL
from treespecies_app.canopy.network.targets import BACKGROUND, UNKNOWN, UNLABELLED
from treespecies_app.core.arrays import Array

_LOWEST_FOLIAGE = 1.0  # m
_SCALES = {"marsh": (0.45, 1.35), "sjer": (0.5, 1.3)}  # their trees are large already


def crop_plot(random: Generator, plot: Plot, cells: int, branch: str) -> Sample:
    with_photo = branch == "photo"
    usual = (0.55, 1.5) if with_photo else (0.7, 1.55)
    scale = np.exp(random.uniform(*np.log(_SCALES.get(plot.site, usual))))
    # A turned box is known only roughly, so photo-drawn crowns mostly keep to right angles.
    free = plot.photo is None or random.random() < 0.3
    angle = random.uniform(0, 2 * np.pi) if free else random.integers(4) * np.pi / 2
    matrix = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    matrix = matrix * [random.choice([-1, 1]), 1] * random.lognormal(0, 0.06, 2) * scale / CELL
    room = abs(plot.size - cells * CELL / scale) / 2 + 1
    middle = plot.size / 2 + random.uniform(-room, room)
    if plot.points is None and random.random() < 0.7:
        tree = random.choice(plot.outlines).mean(axis=0) + random.normal(0, 4, 2)
        middle = np.clip(tree, plot.size / 2 - room, plot.size / 2 + room)
    shift = cells / 2 - matrix @ middle

    back = np.linalg.inv(matrix)
    places = (np.indices((cells, cells))[::-1].transpose(1, 2, 0) + 0.5 - shift) @ back.T
    inside = ((places >= 0) & (places <= plot.size)).all(axis=2)
    outlines = plot.outlines @ matrix.T + shift
    owner = _owners(outlines, cells, BACKGROUND if plot.complete else UNLABELLED)
    heights = np.full((cells, cells), np.nan, np.float32)
    if plot.points is not None:
        offset = plot.offset + random.normal(0, 0.5 if with_photo else 0.05, 2)
        heights = _heights(random, plot, matrix, shift + matrix @ offset, cells, scale, branch)
        # Foliage apart from all outlines may be a tree that the photograph hides in shade.
        foliage = (heights > 2 * _LOWEST_FOLIAGE) & (owner == BACKGROUND)
        apart = ~ndimage.binary_dilation(owner >= 0)
        owner[foliage] = np.where(apart, UNLABELLED, UNKNOWN)[foliage]
        if not with_photo:
            owner[heights < _LOWEST_FOLIAGE] = BACKGROUND
            inside &= ~np.isnan(heights)
    owner[~inside] = UNLABELLED
    image = None
    if with_photo and plot.photo is not None:
        image = _photo(random, plot.photo, back, -back @ shift, cells)
        image[:, ~inside.repeat(PIXELS_PER_CELL, 0).repeat(PIXELS_PER_CELL, 1)] = np.nan
    boxes = np.hstack([outlines.min(axis=1), outlines.max(axis=1)])
    return Sample(heights, image, *clip_crowns(owner, boxes, np.array([0, 0, cells, cells])))


def _heights(
    random: Generator,
    plot: Plot,
    matrix: Array,
    shift: Array,
    cells: int,
    scale: float,
    branch: str,
) -> Array:
    assert plot.points is not None
    density = len(plot.points) / plot.size.prod() / scale**2
    kept = min(max(random.uniform(0.15, 1.4), 3 / density), 1)
    coarse: bool | None = True if branch == "coarse" else None  # None: left to chance
    if branch == "sparse":
        pulses, coarse = sparse_density(random)
        kept = min(1.5 * pulses / density, 1)  # a pulse gives about one and a half returns
    first = random.integers(int(len(plot.points) * (1 - kept)) + 1)
    points = plot.points[first : first + int(len(plot.points) * kept)]
    x, y = matrix @ points[:, :2].T + shift[:, None]
    stretch = scale**0.7 * random.lognormal(0.15 if plot.site == "marsh" else -0.08, 0.22)
    if coarse is None:
        coarse = is_coarse(random, density * kept, 2 * scale)
    return canopy_model(random, x, y, points[:, 2] * stretch, cells, coarse, 2 * scale)


def _photo(random: Generator, photo: Image.Image, back: Array, origin: Array, cells: int) -> Array:
    """Sampled twice as finely as wanted and then averaged, as a finer photograph would be."""
    size = 2 * cells * PIXELS_PER_CELL
    affine = np.column_stack([back * cells / size, origin]) / PHOTO_PIXEL
    photo = photo.transform(
        (size, size), Image.Transform.AFFINE, tuple(affine.ravel()), Image.Resampling.BILINEAR
    ).reduce(2)
    focus = random.random()
    if focus < 0.25:
        photo = photo.filter(ImageFilter.GaussianBlur(random.uniform(0.3, 1.1)))
    elif focus < 0.4:
        photo = photo.filter(ImageFilter.UnsharpMask(1, int(random.uniform(30, 120)), 0))
    image = np.asarray(photo, np.float32).transpose(2, 0, 1) / 255
    grey = image.mean(axis=0)
    image = grey + (image - grey) * random.lognormal(0, 0.35)
    mixing = np.eye(3) + random.normal(0, 0.035, (3, 3))
    image = np.tensordot(mixing.astype(np.float32), image, 1)
    image = (image - grey.mean()) * random.lognormal(0, 0.22) + grey.mean()
    image = np.clip(image * random.lognormal(-0.08, 0.2), 0, 1) ** random.lognormal(0.05, 0.22)
    return image.astype(np.float32)


@njit(cache=True)
def _owners(outlines: Array, cells: int, outside: int) -> Array:
    """Where outlines overlap, a cell goes to the one in which it lies deepest."""
    owner = np.full((cells, cells), outside, np.int16)
    best = np.full((cells, cells), 1.05)
    for crown, ring in enumerate(outlines):
        x, y = ring[:, 0].mean(), ring[:, 1].mean()
        for row in range(max(int(ring[:, 1].min()), 0), min(int(ring[:, 1].max()) + 1, cells)):
            for at in range(max(int(ring[:, 0].min()), 0), min(int(ring[:, 0].max()) + 1, cells)):
                out = 0.0
                for k in range(len(ring)):
                    across, down = ring[k, 1] - ring[k - 1, 1], ring[k - 1, 0] - ring[k, 0]
                    edge = across * (ring[k, 0] - x) + down * (ring[k, 1] - y)
                    if edge != 0:
                        out = max(out, (across * (at + 0.5 - x) + down * (row + 0.5 - y)) / edge)
                if out < best[row, at]:
                    owner[row, at], best[row, at] = crown, out
    return owner
