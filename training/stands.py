"""Simulated stands of every kind, with the crowns that can be seen from above."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numba import njit
from numpy.random import Generator
from scipy import ndimage

from training.rendering import render
from training.samples import Sample
from training.scanning import (
    SMALLEST_IN_COARSE,
    canopy_model,
    is_coarse,
    scan,
    smooth_noise,
    sparse_density,
)
from training.shapes import PIXEL, Form, Scene, crown_depths
from training.sites import PHOTO_PIXEL, Plot, ovals
from treespecies_app.canopy.network.targets import BACKGROUND, UNKNOWN
from treespecies_app.core.arrays import Array

SIMULATED = "simulated"
SIDE = 48.0  # m
_KINDS = {"conifer": 0.2, "broadleaf": 0.28, "mixed": 0.27, "open": 0.17, "rows": 0.08}
_WIDEST_BEAM = 1.0  # m from its axis, with the errors of position
_SMALLEST = 12  # pixels of a crown that must show
_LEAST_SEEN = 0.3  # of a crown's area
_LEAST_BESIDE = 0.04  # of its largest neighbour's area; anything smaller passes for a branch
_CROSS = ndimage.generate_binary_structure(2, 1)


def simulate_stand(
    random: Generator, real_crowns: Sequence[Array], branch: str = "heights"
) -> Sample:
    """`real_crowns` are depths below the tops of scanned trees, which some stands are built of."""
    (scene, small), coarse = _grow(random, real_crowns), branch == "coarse"
    while coarse and small <= SMALLEST_IN_COARSE:
        scene, small = _grow(random, real_crowns)
    if branch == "sparse":
        density, coarse = sparse_density(random)
        returns = _sparse_scan(random, scene, density)
    else:
        density = np.exp(random.uniform(np.log(max(1, 4 / small**2)), np.log(30)))
        density = random.uniform(30, 500) if random.random() < 0.04 else density
        # Coarse rasters come from high flights with wide beams. In fine ones, allowing for such a
        # beam would split the crowns of dense scans.
        returns = scan(random, scene, density, random.uniform(0, _WIDEST_BEAM) if coarse else 0.0)
        coarse = coarse or is_coarse(random, density, small)
    heights = canopy_model(random, *returns, int(SIDE * 2), coarse, small)
    return Sample(heights, None, *_visible_crowns(scene))


def _sparse_scan(random: Generator, scene: Scene, density: float) -> tuple[Array, Array, Array]:
    """As of a whole country: often without leaves, and often from high up."""
    if random.random() < 0.4:
        scene.porous[scene.owner >= 0] += random.uniform(0, 0.5)
    return scan(random, scene, density, random.uniform(0, _WIDEST_BEAM) * (random.random() < 0.4))


def photographed_stand(random: Generator, real_crowns: Sequence[Array]) -> Plot:
    """Some are nearly bare and trees in deep shade are unmarked, lest any ground pass for trees."""
    scene, _ = _grow(random, real_crowns, random.uniform(0, 0.1) if random.random() < 0.35 else 1)
    x, y, z = scan(random, scene, random.uniform(4, 20))
    points, boxes = np.column_stack([x / 2, y / 2, z]), _visible_crowns(scene)[1] / 2
    photo = render(random, scene)
    grey = np.asarray(photo.convert("L"))
    dark, light = np.percentile(grey, [1, 90])
    pixels = (boxes / PHOTO_PIXEL).astype(int)
    brightness = np.array([grey[top:low, left:right].mean() for left, top, right, low in pixels])
    outlines = ovals(boxes[brightness > dark + 0.25 * (light - dark)])
    return Plot(SIMULATED, "", np.full(2, SIDE), outlines, points, photo, True, np.zeros(2))


def _grow(random: Generator, real_crowns: Sequence[Array], kept: float = 1) -> tuple[Scene, float]:
    """A stand, and its median crown radius."""
    kind = random.choice(list(_KINDS), p=list(_KINDS.values()))
    steepness = random.uniform(0, 0.9) if random.random() < 0.3 and kind != "rows" else 0.0
    way = random.uniform(0, 2 * np.pi)
    scene = Scene(int(SIDE / PIXEL), steepness * np.array([np.cos(way), np.sin(way)]))
    conifer, broadleaves = _conifer(random), [_broadleaf(random) for _ in range(3)]
    share = {"conifer": 1, "mixed": random.uniform(0.2, 0.8), "rows": random.integers(2)}
    trees = _rows(random) if kind == "rows" else _scattered(random, kind)
    trees = trees[: round(kept * len(trees))]
    real = 0.8 * (random.random() < 0.3) if len(real_crowns) else 0
    species = 1 if kind == "rows" else random.integers(1, 4)
    for x, y, radius, height in trees:
        narrow = random.random() < share.get(kind, 0)
        if narrow:
            form, radius = conifer, radius * (0.8 if kind == "mixed" else 1)
            height *= 1.08 if kind == "mixed" else 1
        else:
            form = broadleaves[random.integers(species)]
        form = replace(form, depth=min(form.depth, 0.8 * height / radius))
        if form.lobe and not narrow and radius > 1.5 and random.random() < real:
            depth = _resized(random, real_crowns[random.integers(len(real_crowns))], radius, form)
        else:
            depth = crown_depths(random, radius, form)
        scene.add_tree(x, y, height, depth, form.porous)
    if kind == "open" and random.random() < 0.3:
        for _ in range(random.integers(1, 4)):
            scene.add_building(random)
    if kind == "open" and random.random() < 0.15:
        scene.add_wires(random)
    return scene, float(np.median(trees[:, 2])) if len(trees) else SIDE


def with_simulated_scan(random: Generator, plot: Plot) -> Plot:
    """A photographed plot with the returns of simulated trees that stand about where its own do."""
    scene = Scene(int(plot.size.max() / PIXEL), np.zeros(2))
    broad = plot.site == "sjer"
    form = _broadleaf(random) if broad else _conifer(random)
    slender = random.uniform(1.8, 4) if broad else random.uniform(3.5, 8)
    for left, top, right, bottom in plot.boxes:
        radius = max((right - left + bottom - top) / 4 * random.lognormal(0.08, 0.15), 0.6)
        x, y = random.normal([(left + right) / 2, (top + bottom) / 2], 0.2 + 0.15 * radius)
        # Beside it may stand a tree that the photograph hides in shade.
        for _ in range(1 + random.poisson(0.5)):
            height = np.clip(radius * slender * random.lognormal(0, 0.25), 2.5, 45)
            own = replace(form, depth=min(form.depth, 0.8 * height / radius))
            scene.add_tree(x, y, height, crown_depths(random, radius, own), form.porous)
            x, y = random.normal([x, y], 1.2 * radius)
            radius = max(radius * random.uniform(0.4, 0.9), 0.6)
    x, y, z = scan(random, scene, 8)
    return replace(plot, points=np.column_stack([x / 2, y / 2, z]))


def _conifer(random: Generator) -> Form:
    u = random.uniform
    lobe = u(0.2, 0.35) * (random.random() < 0.5)
    return Form(1.2 * 5 ** u(0, 1), u(0.9, 2.0), u(0.03, 0.22), lobe, u(0.3, 1.2), 0.03, u(0, 0.4))


def _broadleaf(random: Generator) -> Form:
    u = random.uniform
    lobe = u(0.18, 0.5) * (random.random() > 0.1)
    shape = u(0.35, 1.9), u(1.5, 3.2), u(0.04, 0.3)
    return Form(*shape, lobe, u(0.1, 0.8), max(u(-0.2, 0.7), 0), u(0, 0.55) ** 2)


def _rows(random: Generator) -> Array:
    within = np.exp(random.uniform(np.log(1.7), np.log(7)))
    between = within * random.choice([1, random.uniform(1, 2.2)])
    i, j = np.indices((45, 45)).reshape(2, -1) - 22
    places = (i * within + 1j * j * between) * np.exp(1j * random.uniform(0, np.pi))
    xy = np.column_stack([places.real, places.imag]) + SIDE / 2 + random.uniform(0, 1, 2)
    xy += random.normal(0, within * random.uniform(0, 0.1), xy.shape)
    kept = (abs(xy - SIDE / 2) < SIDE / 2 + 2).all(axis=1)
    xy = xy[kept & (random.random(len(xy)) > random.uniform(0, 0.45) ** 2)]
    radius = max(within * random.uniform(0.25, 0.68), 0.65)
    vigour = random.lognormal(0, random.uniform(0.03, 0.18), len(xy))
    height = max(radius * np.exp(random.uniform(0.7, 2.4)), 2.7)
    return np.column_stack([xy, radius * vigour, min(height, 40) * vigour**0.6])


def _scattered(random: Generator, kind: str) -> Array:
    """Rows of x, y, crown radius and height."""
    u = random.uniform
    if kind == "conifer":
        height = np.exp(u(np.log(5), np.log(45)))
        radius, coupling = 0.65 + height * u(0.035, 0.1), u(0.5, 1.3)
    elif kind == "mixed":
        height = u(10, 32)
        radius, coupling = 0.7 + height * u(0.045, 0.12), u(0.25, 1.2)
    elif kind == "broadleaf":
        height = u(8, 36)
        radius, coupling = 0.9 + height * u(0.055, 0.17), u(0.1, 0.55)
    else:
        height = np.exp(u(np.log(3.5), np.log(22)))
        radius, coupling = 0.8 + height * u(0.2, 0.55), u(0.4, 1)
    closed = random.random() < {"conifer": 0.45, "open": 0.1}.get(kind, 0.8)
    cover = u(2.5, 6) if closed else u(0.1, 1.2)
    count = int(cover * (SIDE + 8) ** 2 / (np.pi * radius**2)) + 1
    sizes = random.lognormal(0, u(0.12, 0.55), count)
    # Some large trees take their places first; the rest compete in any order.
    sizes = sizes[np.argsort(-sizes * random.lognormal(0, 0.5, count))]
    radii = np.clip(radius * sizes, 0.7, 15)
    xy = u(-4, SIDE + 4, (count, 2))
    at = np.clip(xy, 0, SIDE - 1).astype(int).T
    gaps = smooth_noise(random, int(SIDE), u(4, 14))[at[1], at[0]] < u(-3, -0.8 if closed else 0.3)
    site = np.exp(u(0, 0.15) * smooth_noise(random, int(SIDE), 16))[at[1], at[0]]
    heights = height * site * sizes**coupling * random.lognormal(0, u(0.03, 0.16), count)
    trees = np.column_stack([xy, radii, np.clip(heights, 2.3, 70)])[~gaps]
    trees = trees[_spaced(trees, u(0.5, 0.85))]
    if random.random() < 0.55:
        count = int(5 * 80 ** u(0, 1))
        low = u(2.2, max(3, u(0.3, 0.75) * height), count)
        young = np.column_stack([u(0, SIDE, (count, 2)), 0.7 + u(0.05, 0.18) * low, low])
        trees = np.vstack([trees, young[_spaced(young, 0.75)]])
    return trees


@njit(cache=True)
def _spaced(trees: Array, closest: float) -> Array:
    """Keep each tree that lies `closest` times the sum of radii from those kept before it."""
    kept = np.zeros(len(trees), np.int64)
    count = 0
    for i in range(len(trees)):
        for j in kept[:count]:
            apart = (trees[i, 0] - trees[j, 0]) ** 2 + (trees[i, 1] - trees[j, 1]) ** 2
            if apart < (closest * (trees[i, 2] + trees[j, 2])) ** 2:
                break
        else:
            kept[count], count = i, count + 1
    return kept[:count]


def _resized(random: Generator, crown: Array, radius: float, form: Form) -> Array:
    inside = np.isfinite(crown)
    zoom = np.sqrt(inside.sum() / np.pi) * PIXEL / radius
    half = int(0.6 * max(crown.shape) / zoom) + 2
    i, j = np.indices((2 * half + 1, 2 * half + 1)) - half
    at = (i * random.choice([-1, 1]) + 1j * j) * zoom * np.exp(1j * random.uniform(0, 2 * np.pi))
    places = [at.real + crown.shape[0] / 2, at.imag + crown.shape[1] / 2]
    depth = ndimage.map_coordinates(crown, places, order=0, cval=np.inf)
    return depth * np.float32(form.depth * radius / np.percentile(crown[inside], 92))


def _visible_crowns(scene: Scene) -> tuple[Array, Array]:
    """The owner of each cell, and the box of each crown's largest visible piece."""
    owner = np.where(scene.owner < 0, BACKGROUND, UNKNOWN).astype(np.int16)
    boxes: list[list[float]] = []
    areas = np.array([*scene.areas, 0])
    for tree, window in enumerate(ndimage.find_objects(scene.owner + 1)):
        if window is None:
            continue
        pieces, count = ndimage.label(scene.owner[window] == tree, _CROSS)
        seen = pieces == (np.bincount(pieces.ravel())[1:].argmax() + 1 if count > 1 else 1)
        around = scene.owner[tuple(slice(max(w.start - 1, 0), w.stop + 1) for w in window)]
        if seen.sum() >= max(
            _SMALLEST, _LEAST_SEEN * scene.areas[tree], _LEAST_BESIDE * areas[around].max()
        ):
            owner[window][seen] = len(boxes)
            rows, columns = np.flatnonzero(seen.any(axis=1)), np.flatnonzero(seen.any(axis=0))
            left, top = window[1].start, window[0].start
            boxes.append(
                [left + columns[0], top + rows[0], left + columns[-1] + 1, top + rows[-1] + 1]
            )
    # Of a cell's four pixels, the highest decides, as it does for the cell's height.
    cells = len(owner) // 2
    owners, z = (
        a.reshape(cells, 2, cells, 2).transpose(0, 2, 1, 3).reshape(cells, cells, 4)
        for a in (owner, scene.z[0])
    )
    highest = np.take_along_axis(owners, z.argmax(axis=2)[..., None], 2)[..., 0]
    return highest, np.array(boxes, np.float32).reshape(-1, 4) / 2
