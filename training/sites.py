"""The labelled plots that the network may be trained on."""

import csv
import json
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import laspy
import numpy as np
import rasterio
import shapely
from PIL import Image
from scipy import ndimage
from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator

from training.scanning import filled_canopy
from training.shapes import PIXEL
from treespecies_app.core.arrays import Array

LIDAR_SITES = ("teak", "mlbs", "marsh")
PHOTO_SITES = ("sjer", "yell", "soap", "harv")  # the parts of neon-rgb
PHOTO_PIXEL = 0.1  # m
_NOISE_CLASS = 7
_ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
_ROUND = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_OVAL = np.sign(_ROUND) * abs(_ROUND) ** 0.85  # a crown fills a little more of its box


@dataclass(frozen=True)
class Plot:
    """Places are metres east and south of the north-west corner."""

    site: str
    name: str
    size: Array  # width, height
    outlines: Array  # (crowns, 16, 2)
    points: Array | None  # x, y, height; in random order
    photo: Image.Image | None
    complete: bool  # every tree is marked
    offset: Array  # to add to the points, to bring them under outlines drawn on the photo

    @property
    def boxes(self) -> Array:
        return np.hstack([self.outlines.min(axis=1), self.outlines.max(axis=1)])


def load_plots(data: Path) -> list[Plot]:
    plots = [plot for site in LIDAR_SITES for plot in _lidar_plots(data / site)]
    for name, rows in _grouped(data / "neon-rgb" / "boxes.csv", "image").items():
        photo = Image.open(data / "neon-rgb" / "images" / name).convert("RGB")
        outlines = ovals(_numbers(rows, "left", "top", "right", "bottom") * PHOTO_PIXEL)
        size, complete = np.array(photo.size) * PHOTO_PIXEL, rows[0]["source"] != "early draft"
        site = rows[0]["site"].lower()
        plots.append(Plot(site, name, size, outlines, None, photo, complete, np.zeros(2)))
    return plots


def scanned_crowns(plots: list[Plot]) -> list[Array]:
    """Depths below the top of each densely scanned crown, for building simulated stands."""
    crowns = []
    for plot in plots:
        if plot.site != "marsh" or plot.points is None:
            continue
        for outline in plot.outlines:
            low = outline.min(axis=0)
            columns, rows = np.ceil((outline.max(axis=0) - low) / PIXEL).astype(int)
            own = plot.points[shapely.contains_xy(shapely.Polygon(outline), *plot.points.T[:2])]
            own = own[own[:, 2] > 0.3]
            chm = filled_canopy(*((own[:, :2] - low) / PIXEL).T, own[:, 2], rows, columns)
            if np.isfinite(chm).mean() > 0.55 and min(rows, columns) > 16:
                crowns.append(np.nan_to_num(np.nanmax(chm) - chm, nan=np.inf))
    return crowns


def _lidar_plots(folder: Path) -> list[Plot]:
    plots = []
    for name, rows in _grouped(folder / "boxes.csv", "plot").items():
        points = _above_ground(next((folder / "lidar").glob(f"{name}.la?")))
        photo, offset = None, np.zeros(2)
        if (folder / "rgb").exists():
            with rasterio.open(folder / "rgb" / f"{name}.tif") as file:
                west, south, east, north = file.bounds
                pixels = np.clip(file.read([1, 2, 3]), 0, 255).astype(np.uint8)
            photo = Image.fromarray(pixels.transpose(1, 2, 0))
            outlines = ovals(_numbers(rows, "xmin", "ymin", "xmax", "ymax"))
        else:
            (west, south), (east, north) = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
            outlines = _drawn_outlines(folder / "outlines.geojson", name)
        outlines = (outlines - [west, north]) * [1, -1]
        points = ((points - [west, north, 0]) * [1, -1, 1]).astype(np.float32)
        size = np.array([east - west, north - south])
        if photo is not None:
            offset = _offset(points, outlines, size)
        plots.append(Plot(folder.name, name, size, outlines, points, photo, True, offset))
    return plots


def _above_ground(path: Path) -> Array:
    cloud = laspy.read(path)
    classes = np.array(cloud.classification)
    xyz = cloud.xyz[classes != _NOISE_CLASS]
    origin, ground = xyz[0, :2].copy(), cloud.xyz[classes == 2]
    if np.ptp(ground[:, 2]) > 0:
        known, wanted = (ground[:, :2] - origin, ground[:, 2]), xyz[:, :2] - origin
        terrain = LinearNDInterpolator(*known)(wanted)
        xyz[:, 2] -= np.where(np.isnan(terrain), NearestNDInterpolator(*known)(wanted), terrain)
    else:
        xyz[:, 2] -= ground[0, 2]
    return np.random.default_rng(0).permutation(xyz[(xyz[:, 2] > -2) & (xyz[:, 2] < 70)])


def _offset(points: Array, outlines: Array, size: Array) -> Array:
    """The shift, within 1.5 m, at which the canopy stands highest over the crowns' rims."""
    columns, rows = np.ceil(size * 2).astype(int)
    chm = filled_canopy(*(points[:, :2] * 2).T, points[:, 2], rows, columns)
    chm = np.sqrt(np.nan_to_num(chm, nan=np.nanmedian(chm)))
    inner = (outlines + outlines.mean(axis=1, keepdims=True)) / 2
    shifts = (np.indices((13, 13)).reshape(2, -1).T - 6) / 4

    def level(places: Array) -> Array:
        x, y = ((places.reshape(1, -1, 2) - shifts[:, None]) * 2 - 0.5).transpose(2, 0, 1)
        return ndimage.map_coordinates(chm, [y, x], order=1, mode="nearest").mean(axis=1)

    return shifts[(level(inner) - level(outlines) - 0.01 * (shifts**2).sum(axis=1)).argmax()]


def _drawn_outlines(path: Path, plot: str) -> Array:
    """The corner of each convex outline that lies farthest in each of 16 directions."""
    features = json.loads(path.read_text())["features"]
    rings = [
        np.array(f["geometry"]["coordinates"][0])
        for f in features
        if f["properties"]["plot"] == plot
    ]
    return np.array([ring[(ring @ _ROUND.T).argmax(axis=0)] for ring in rings])


def ovals(boxes: Array) -> Array:
    low, high = boxes[:, None, :2], boxes[:, None, 2:]
    return (low + high) / 2 + (high - low) / 2 * _OVAL


def _grouped(path: Path, column: str) -> dict[str, list[dict[str, str]]]:
    groups = defaultdict(list)
    with path.open(newline="") as file:
        for row in csv.DictReader(file):
            groups[row[column]].append(row)
    return groups


def _numbers(rows: list[dict[str, str]], *names: str) -> Array:
    return np.array([[float(row[name]) for name in names] for row in rows])
