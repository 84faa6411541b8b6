"""The cost of reading points and of writing crowns, against laspy and pyogrio in the same run.

    python benchmarks/formats.py [--crowns 500000] [--lidar ../shared/data/bcts]

Times are CPU seconds. The crowns are made up: polygons of twelve corners with ten attributes.
Runs on Linux.
"""

import argparse
import multiprocessing
import resource
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import laspy
import numpy as np
import psutil
import pyogrio
import shapely

from treespecies_app.core.crowns import Outlines
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats.crs import frame_of
from treespecies_app.formats.lidar import lidar_paths, open_lidar, read_points
from treespecies_app.formats.vector import write_crowns

BCTS = Path(__file__).resolve().parents[2] / "shared/data/bcts"


def cost(work: Callable[[], object]) -> tuple[float, float]:
    """CPU seconds and added megabytes, in a fork, so that no measure inherits another's peak."""

    def measure() -> None:
        process = psutil.Process()
        before = process.memory_info().rss
        work()
        seconds = sum(process.cpu_times()[:2])
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 - before
        results.put((seconds, peak / 1e6))

    context = multiprocessing.get_context("fork")
    results = context.Queue()
    child = context.Process(target=measure)
    child.start()
    child.join()
    return results.get(timeout=1)


def compare(title: str, ours: Callable[[], object], library: Callable[[], object]) -> None:
    (seconds, peak), (their_seconds, their_peak) = cost(ours), cost(library)
    print(
        f"{title}: {seconds:.1f} s and {peak:.0f} MB against {their_seconds:.1f} s and "
        f"{their_peak:.0f} MB, {seconds / their_seconds:.2f} x the time"
    )


def measure_points(folder: Path, repeats: int = 3) -> None:
    paths = lidar_paths([folder])
    open_lidar(paths[:1], ReadingSettings(), Progress())  # loads the kernel

    def ours() -> None:
        for file in open_lidar(paths, ReadingSettings(), Progress()).files * repeats:
            read_points(file)

    def with_laspy() -> None:
        for path in paths * repeats:
            las = laspy.read(path, laz_backend=laspy.LazBackend.Lazrs)
            keep = ~np.isin(las.classification, (7, 18)) & ~np.asarray(las.withheld, bool)
            names = "x", "y", "z", "intensity", "return_number", "number_of_returns"
            [np.asarray(las[name])[keep] for name in (*names, "classification")]

    compare(f"{len(paths)} point clouds, {repeats} times", ours, with_laspy)


def made_up_crowns(count: int) -> tuple[Outlines, dict[str, np.ndarray]]:
    x, y = np.random.default_rng(0).random((2, count)) * count**0.5 * 5 + [[9e5], [6e5]]
    y = np.sort(y)[::-1].copy()  # a project keeps its crowns from north to south
    ring = shapely.get_coordinates(shapely.Point(0, 0).buffer(2, quad_segs=3))
    parts = np.array_split(np.column_stack([x, y]), count // 20_000 + 1)
    outlines = [Outlines.from_shapes(shapely.polygons(part[:, None] + ring)) for part in parts]
    fields = {"crown_id": np.arange(count) + 1, "x": x, "y": y}
    fields |= dict.fromkeys(("height", "area", "confidence", "suspicion"), (x % 40).astype("f4"))
    fields |= dict.fromkeys(("label", "predicted", "species"), np.full(count, "Spruce", object))
    return Outlines.concatenate(outlines), fields


def measure_crowns(count: int, folder: Path) -> None:
    outlines, fields = made_up_crowns(count)
    frame = frame_of("EPSG:3005")

    def with_pyogrio(path: Path) -> None:
        layer = {"crs": "EPSG:3005", "geometry_type": "Polygon"}
        pyogrio.raw.write(path, outlines.records(), list(fields.values()), list(fields), **layer)

    for suffix in (".shp", ".gpkg"):
        path = folder / f"ours{suffix}"
        ours = partial(write_crowns, path, frame, outlines, fields, {}, Progress())
        plain = partial(with_pyogrio, path.with_stem("plain"))
        compare(f"{count:,} crowns to {suffix}", ours, plain)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--crowns", type=int, default=500_000)
    parser.add_argument("--lidar", type=Path, default=BCTS)
    args = parser.parse_args()
    measure_points(args.lidar)
    with tempfile.TemporaryDirectory() as folder:
        measure_crowns(args.crowns, Path(folder))


if __name__ == "__main__":
    main()
