"""A simulated plantation as a canopy raster, with field trees and stands, in metres or feet."""

import csv
import json

import numpy as np
import rasterio
import shapely

CRS = {1.0: "EPSG:32610", 0.3048: "EPSG:2994"}
CORNER = np.array([400_000.0, 200_000.0])
SIDE, CELL = 84, 0.5
STANDS = {
    "with a hole": shapely.box(0, 0, 60, 60) - shapely.box(20, 20, 40, 40),
    "overlapping": shapely.Polygon([(45, 10), (80, 15), (75, 75), (42, 55)]),
    "half outside": shapely.box(-30, 62, 30, 82),
    "=outside": shapely.box(200, 0, 250, 50),
}


def write_plantation(folder, unit=1.0):
    """The arguments of `run`. Each of 144 trees has a thin fir beneath it."""
    random = np.random.default_rng(0)
    tops = 7 * np.indices((12, 12)).reshape(2, -1).T + 3.5 + random.uniform(-1, 1, (144, 2))
    is_pine = random.random(144) < 0.5
    height = np.where(is_pine, 24, 18) + random.uniform(-2, 2, 144)
    x, y = np.meshgrid(np.arange(CELL / 2, SIDE, CELL), np.arange(SIDE - CELL / 2, 0, -CELL))
    reach = np.hypot(x[..., None] - tops[:, 0], y[..., None] - tops[:, 1])
    canopy = np.where(reach < 3.2, height - 2 * reach, 0).max(axis=2).astype("f4")
    west, north = (CORNER + np.array([0, SIDE])) / unit
    placing = rasterio.Affine(CELL / unit, 0, west, 0, -CELL / unit, north)
    shape = {"width": len(x), "height": len(x), "count": 1, "dtype": "float32"}
    with rasterio.open(folder / "chm.tif", "w", crs=CRS[unit], transform=placing, **shape) as file:
        file.write(canopy, 1)
    with (folder / "trees.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["plot", "x", "y", "species", "height_m", "dbh_cm"])
        for top, pine, tall in zip(tops, is_pine, height, strict=True):
            if top[1] < 42:
                plot, species = int(top[0] // 28), "Pine" if pine else "Oak"
                under = top + random.uniform(-3, 3, 2)
                table.writerow([plot, *(CORNER + top) / unit, species, tall, 1.5 * tall])
                table.writerow([plot, *(CORNER + under) / unit, "Fir", 8, 10])
    write_stands(folder / "stands.geojson", STANDS.items(), unit)
    files = ["--chm", folder / "chm.tif", "--field", folder / "trees.csv"]
    options = ["--z-unit", "m", "--segmenter", "rules", "--model", "forest", "--workers", 1]
    return list(map(str, [*files, "--stands", folder / "stands.geojson", *options]))


def on_the_map(shape, unit=1.0):
    return shapely.transform(shape, lambda xy: (xy + CORNER) / unit)


def write_stands(path, stands, unit=1.0, column="Stand"):
    features = [
        {
            "type": "Feature",
            "properties": {"owner": "one", column: name},
            "geometry": on_the_map(shape, unit).__geo_interface__,
        }
        for name, shape in stands
    ]
    crs = {"type": "name", "properties": {"name": CRS[unit]}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    return path


def read_rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))
