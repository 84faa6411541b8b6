"""Small clouds with known answers, and real ones."""

from dataclasses import replace
from functools import cache

import numpy as np

from treespecies_app.canopy.cells import extent_of
from treespecies_app.canopy.delineate import delineate
from treespecies_app.canopy.plan import plan_crowns
from treespecies_app.canopy.surfaces import build_surfaces
from treespecies_app.core.points import Points
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.crowns import CrownSettings
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats.field import read_field
from treespecies_app.formats.lidar import open_lidar, read_points

WEST, SOUTH = 500_000.0, 5_200_000.0
# East, north, height. The first two touch; the third stands alone.
CONES = ((10.25, 10.25, 20.0), (14.25, 10.25, 18.0), (25.25, 22.25, 12.0))


def place(east, north):
    return WEST + east, SOUTH + north


def cloud(east, north, z, classification=1):
    ones = np.ones(len(z), np.uint8)
    x, y = place(np.asarray(east, float), np.asarray(north, float))
    classes = (ones * classification).astype(np.uint8)
    return Points(x, y, np.asarray(z, np.float32), ones.astype(np.float32), ones, ones, classes)


def cones(trees=CONES, side=36, rise=0.0, base=300.0, radius=3.0, density=16):
    """Conical trees on a plane that rises eastwards. Every fifth pulse reaches the ground."""
    east, north = np.random.default_rng(0).uniform(0, side, (2, int(side**2 * density))).round(2)
    floor = base + rise * east
    z = floor.copy()
    for x, y, height in trees:
        distance = np.hypot(east - x, north - y)
        crown = np.where(distance < radius, base + rise * x + height - 1.5 * distance, -np.inf)
        z = np.maximum(z, crown)
    z[::5] = floor[::5]
    return cloud(east, north, z, np.where(z == floor, 2, 1))


def unclassified(points):
    return replace(points, classification=np.ones(len(points), np.uint8))


def surfaces_of(points, **settings):
    plan = plan_crowns(CrownSettings(**{"segmenter": "rules", **settings}), [points])
    return build_surfaces(points, extent_of(points.x, points.y), plan), plan


def crowns_of(points, edits=(), **settings):
    surfaces, plan = surfaces_of(points, **settings)
    return delineate(surfaces, surfaces.chm.grid.bounds, plan, edits)


@cache
def read_cloud(path):
    return read_points(open_lidar([path], ReadingSettings(), Progress()).files[0])


def chablais(data):
    return read_cloud(data / "chablais" / "lidar")


def first_plot(site):
    frame = open_lidar([site.lidar], ReadingSettings(), Progress()).frame
    trees = read_field(site.field, frame, ReadingSettings(), Progress(), None)
    return trees.take(np.flatnonzero(trees.plot == trees.plot[0]))
