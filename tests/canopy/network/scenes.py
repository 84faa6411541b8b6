"""Small simulated canopies and photographs of them."""

import numpy as np
import shapely

from treespecies_app.canopy.network.maps import CELL, PIXELS_PER_CELL
from treespecies_app.core.grid import Grid, Raster


def square(side, cell=CELL):
    """Not aligned with the network's stride."""
    count = round(side / cell)
    return Grid(cell, round(500_001 / cell), round(5_200_003 / cell) + count, count, count)


def planted(grid, spacing, radius, height):
    """Rows of x, y, radius and height."""
    west, south, east, _ = grid.bounds
    along = np.arange(spacing / 2, east - west, spacing)
    return np.array([(west + x, south + y, radius, height) for x in along for y in along])


def scattered(grid, count):
    random = np.random.default_rng(0)
    west, south, east, north = grid.bounds
    x, y = random.uniform([west, south], [east, north], (count, 2)).T
    radius = random.uniform(1.5, 4.5, count)
    return np.column_stack([x, y, radius, 8 + 3 * radius])


def canopy(grid, trees):
    """Domes whose rims are at half their height."""
    x, y = grid.centres_of(*np.indices(grid.shape))
    heights = np.zeros(grid.shape)
    for east, north, radius, height in trees:
        out = ((x - east) ** 2 + (y - north) ** 2) / radius**2
        heights = np.maximum(heights, np.where(out < 1, height * (1 - out / 2), 0))
    rough = np.random.default_rng(1).normal(1, 0.005, grid.shape)
    return Raster(grid, (heights * rough).astype(np.float32))


def photograph(grid, trees):
    """Green crowns, lit from the east, that cast shadows on sand."""
    counts = grid.west_index, grid.north_index, grid.rows, grid.columns
    pixels = Grid(CELL / PIXELS_PER_CELL, *(count * PIXELS_PER_CELL for count in counts))
    heights = canopy(pixels, trees).values
    shade = np.roll(heights, -12, axis=1) > heights + 1
    grain = np.random.default_rng(2).normal(1, np.where(heights > 0, 0.2, 0.03))
    colour = np.where(heights > 0, [[[0.42]], [[0.52]], [[0.28]]], [[[0.8]], [[0.7]], [[0.6]]])
    return np.clip(colour * grain * np.where(shade, 0.35, 1), 0, 1).astype(np.float32)


def outlines(trees):
    return list(shapely.buffer(shapely.points(trees[:, :2]), trees[:, 2]))
