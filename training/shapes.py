"""The upper surfaces of simulated trees and buildings, drawn into a depth buffer."""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit

from treespecies_app.core.arrays import Array

PIXEL = 0.25  # m
NOTHING = -1


@dataclass(frozen=True)
class Form:
    """How the trees of one species are built."""

    depth: float  # from the top to the crown's rim, in crown radii
    bluntness: float  # 1 is a cone, 2 a paraboloid, more a flat top
    ragged: float  # how far the outline strays from a circle
    lobe: float  # radius of a bough's foliage, in crown radii; 0 for none
    lumpy: float  # how far boughs stand out, in their own radii
    forked: float  # the share of trees that have several leaders
    porous: float  # the share of pulses that pass through the middle


class Scene:
    """Layer 0 is what is seen from above, and layer 1 what lies right beneath it."""

    def __init__(self, pixels: int, slope: Array) -> None:
        self.z = np.zeros((2, pixels, pixels), np.float32)
        self.owner = np.full((pixels, pixels), NOTHING, np.int16)
        self.porous = np.zeros((pixels, pixels), np.float32)
        self.slope = slope
        self.areas: list[int] = []  # of each tree in pixels, hidden parts included

    def add_tree(self, x: float, y: float, height: float, depth: Array, porous: float) -> None:
        """`depth` is a square of depths below the top, infinite outside the crown."""
        tree = len(self.areas)
        layers = self.z, self.owner, self.porous
        self.areas.append(_draw(*layers, tree, x, y, height, depth, porous, self.slope))

    def add_building(self, random: np.random.Generator) -> None:
        along, across = self._axes(random)
        length, width = random.uniform(3, 12), random.uniform(2.5, 7)
        roof = random.uniform(2.5, 9) + random.choice([0, 0.3, 0.6, 0.9]) * (width - abs(across))
        self._cover((abs(along) < length) & (abs(across) < width), roof, 0.0)

    def add_wires(self, random: np.random.Generator) -> None:
        along, across = self._axes(random)
        height = random.uniform(6, 22) + 0.001 * along**2
        for offset in np.arange(random.integers(1, 4)) * random.uniform(0.6, 4):
            self._cover(abs(across - offset) < 0.15, height, random.uniform(0.2, 0.8))

    def _axes(self, random: np.random.Generator) -> tuple[Array, Array]:
        size = len(self.owner)
        y, x = (np.indices((size, size)) - random.uniform(0, size, (2, 1, 1))) * PIXEL
        turned = (x + 1j * y) * np.exp(1j * random.uniform(0, np.pi))
        return turned.real, turned.imag

    def _cover(self, where: Array, z: Array, porous: float) -> None:
        where = where & (z > self.z[0])
        self.z[1][where] = self.z[0][where]
        self.z[0][where], self.owner[where], self.porous[where] = z[where], NOTHING, porous


def crown_depths(random: np.random.Generator, radius: float, form: Form) -> Array:
    if radius < 1.8 or random.random() >= form.forked:
        return _leader(random, radius, form)
    count, way = random.integers(2, 6), random.uniform(0, 2 * np.pi)
    half = int(2.2 * radius / PIXEL) + 8
    depth = np.full((2 * half + 1, 2 * half + 1), np.inf, np.float32)
    for k in range(count):
        share = random.uniform(0.4, 0.65) if k else random.uniform(0.65, 0.9)
        own = _leader(random, share * radius, form) + (k > 0) * random.uniform(0, 0.6) * radius
        at = (1.1 - share) * radius / PIXEL * np.exp(1j * (way + 2.4 * k))
        top, left = (half + int(along) - len(own) // 2 for along in (at.real, at.imag))
        part = depth[top : top + len(own), left : left + len(own)]
        np.minimum(part, own, out=part)
    return depth


def _leader(random: np.random.Generator, radius: float, form: Form) -> Array:
    lobe = min(max(form.lobe * radius, 0.45), 3.5) if form.lobe else 0.0
    depth, bluntness = [form.depth, form.bluntness] * random.lognormal(0, [0.22, 0.12])
    shape = depth, bluntness, form.ragged
    return _crown(random.integers(2**31), radius, *shape, lobe, form.lumpy)


@njit(cache=True, fastmath={"afn", "contract"})
def _crown(
    seed: int, radius: float, depth: float, blunt: float, ragged: float, lobe: float, lumpy: float
) -> Array:
    np.random.seed(seed)
    angles = np.arange(64) * (2 * np.pi / 64)
    rim = np.zeros(64)
    for k in range(1, 10):
        rim += ragged * np.random.randn() / max(k, 1.6) * np.cos(k * angles + 7 * np.random.rand())
    rim = radius * np.exp(np.minimum(rim, 0.45))
    half = int((rim.max() + lobe) / PIXEL) + 1
    below = np.full((2 * half + 1, 2 * half + 1), np.inf, np.float32)
    shift_x, shift_y = np.random.rand() - 0.5, np.random.rand() - 0.5
    core = 0.85 if lobe else 1.0
    sunk = lobe * (0.3 + 2 * lumpy * np.random.rand())
    for row in range(2 * half + 1):
        for column in range(2 * half + 1):
            x, y = (column - half + shift_x) * PIXEL, (row - half + shift_y) * PIXEL
            out = math.hypot(x, y) / rim[int(math.atan2(y, x) * 32 / np.pi + 64) % 64]
            if out < core:
                below[row, column] = depth * radius * out**blunt + sunk
    for _ in range(int(2.2 * (radius / lobe) ** 2) + 1 if lobe else 0):
        way, out = np.random.randint(64), math.sqrt(np.random.rand())
        size = lobe * (0.55 + 0.75 * np.random.rand())
        away = out * max(rim[way] - 0.7 * size, 0.0)
        x, y = away * math.cos(angles[way]) / PIXEL, away * math.sin(angles[way]) / PIXEL
        top = depth * radius * (away / rim[way]) ** blunt + lumpy * lobe * np.random.randn()
        reach, steep = size / PIXEL, size * (0.5 + 0.7 * np.random.rand())
        for row in range(max(int(half + y - reach), 0), min(int(half + y + reach), 2 * half) + 1):
            for column in range(2 * half + 1):
                far = ((column - half - x) ** 2 + (row - half - y) ** 2) / reach**2
                if far < 1:
                    below[row, column] = min(below[row, column], top + steep * far)
    return below - below.min()


@njit(cache=True)
def _draw(
    z: Array,
    owner: Array,
    porosity: Array,
    tree: int,
    x: float,
    y: float,
    height: float,
    depth: Array,
    porous: float,
    slope: Array,
) -> int:
    half, area = len(depth) // 2, 0
    for i in range(1, len(depth) - 1):
        for j in range(1, len(depth) - 1):
            row, column = int(y / PIXEL) + i - half, int(x / PIXEL) + j - half
            if not (0 <= row < len(owner) and 0 <= column < len(owner) and depth[i, j] < np.inf):
                continue
            # Heights above a slope are too great on a crown's downhill side.
            tilt = (slope[0] * (i - half) + slope[1] * (j - half)) * PIXEL
            own = max(height - depth[i, j], 0.15 * height) + tilt
            area += 1
            if own > z[0, row, column]:
                z[1, row, column], z[0, row, column] = z[0, row, column], own
                rim = max(depth[i - 1, j], depth[i + 1, j], depth[i, j - 1], depth[i, j + 1])
                owner[row, column] = tree
                porosity[row, column] = porous + 0.3 * (rim == np.inf)
            else:
                z[1, row, column] = max(z[1, row, column], own)
    return area
