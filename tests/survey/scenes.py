"""Simulated scenes, seen from above: trees, and things that are none."""

import laspy
import numpy as np
from pyproj import CRS

WEST, SOUTH = 500_000, 5_200_000
TREES = [(x, y) for x in (10, 25, 40, 55) for y in (8, 20)]


class Scene:
    """A pulse for each row. `add` puts a surface in their way."""

    def __init__(self, side=66, density=6, terrain=lambda x, y: 300 + 0.02 * x, seed=0):
        self.random = np.random.default_rng(seed)
        self.x, self.y = self.random.random((2, side * side * density)) * side
        self.ground = terrain(self.x, self.y)
        self.z = self.ground + self.random.normal(0, 0.03, len(self.x))
        self.classes, self.passes = np.full(len(self.x), 2), np.zeros(len(self.x), bool)

    def add(self, where, height, code, noise=0.03, passing=0.0):
        z = self.ground + height + self.random.normal(0, noise, len(self.x))
        rows = where & (z > self.z)
        self.z[rows], self.classes[rows] = z[rows], code
        self.passes[rows] = self.random.random(rows.sum()) < passing
        return self

    def box(self, west, south, east, north):
        return (self.x > west) & (self.x < east) & (self.y > south) & (self.y < north)

    def trees(self, places=TREES, code=5, height=15, radius=3.0, noise=0.3, passing=0.5):
        for x, y in places:
            away = np.hypot(self.x - x, self.y - y) / radius
            self.add(away < 1, height - 5 * away**2, code, noise, passing)
        return self

    def houses(self, code=6, hipped=True):
        self.add(self.box(5, 32, 20, 42), 9 - 0.6 * np.abs(self.y - 37), code)
        self.add(self.box(8, 36, 9, 37), 11, code)  # a chimney
        self.add(self.box(26, 32, 40, 44), 6, code)
        hips = np.maximum(np.abs(self.x - 48), np.abs(self.y - 37))
        return self.add(hips < 3 * hipped, 5 - 0.4 * hips, code)

    def power_line(self, wires=14, pylon=15):
        for aside in (-1.5, 0, 1.5):
            under = np.abs(self.y - 54 - aside - 0.05 * self.x) < 0.12
            self.add(under, 22 - 0.1 * np.abs(self.x - 33), wires, passing=1)
        lattice = self.box(31, 53.5, 35, 57.5) & (self.random.random(len(self.x)) < 0.4)
        return self.add(lattice, self.random.uniform(3, 26, len(self.x)), pylon, passing=1)

    def bridge(self, code=17):
        return self.add(self.box(58, 28, 64, 50), 5, code)

    def write(self, path, version="1.4", echoes=True, recode=None, east=0, **values):
        """`values` are further attributes, one for each pulse or for all."""
        passes = np.flatnonzero(self.passes & echoes)
        rows = np.r_[np.arange(len(self.x)), passes]
        form = (8 if "nir" in values else 6) if version == "1.4" else 2
        header = laspy.LasHeader(version=version, point_format=form)
        header.scales, header.offsets = [0.01] * 3, [WEST, SOUTH, 0]
        header.add_crs(CRS(32632))
        las = laspy.LasData(header, laspy.ScaleAwarePointRecord.zeros(len(rows), header=header))
        las.x, las.y = self.x[rows] + WEST + east, self.y[rows] + SOUTH
        las.z = np.r_[self.z, self.ground[passes]]
        las.return_number = 1 + (np.arange(len(rows)) >= len(self.x))
        las.number_of_returns = 1 + (self.passes & echoes)[rows]
        classes = np.r_[self.classes, np.full(len(passes), 2)]
        las.classification = recode(classes) if recode else classes
        for name, column in values.items():
            las[name] = np.rint(np.broadcast_to(column, len(self.x))[rows]).astype(np.uint16)
        path.parent.mkdir(exist_ok=True)
        las.write(path)
        return path


def only_ground(classes):
    return np.where(classes == 2, 2, 1)


def assert_trees(survey, places=TREES, height=15):
    crowns = survey.crowns
    away = np.hypot(
        *(np.array([crowns.x - WEST, crowns.y - SOUTH])[:, :, None] - np.transpose(places)[:, None])
    )
    assert len(crowns) == len(places) and (away.min(axis=0) < 2).all()
    np.testing.assert_allclose(crowns.height, height, atol=1.2)
