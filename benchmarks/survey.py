"""Times `treespecies run` on copies of a survey, against the time it takes only to decode them.

    python benchmarks/survey.py --copies 10 100     scaling of time and memory
    python benchmarks/survey.py --layout files one small
    python benchmarks/survey.py --copies 100 --train

Each copy of the default source has 2.8 million points and needs about 60 MB in --work.
"""

import argparse
import copy
import math
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import laspy
import numpy as np
import psutil

from treespecies_app.cache.arrayfile import ArrayFile
from treespecies_app.formats.csv_file import write_csv
from treespecies_app.survey.crown_map import CrownMap, load_survey

SOURCE = Path(__file__).resolve().parents[2] / "shared" / "data" / "bcts"
SMALL_FILE = 32.0  # m to a side
LABELS = 1500
PROVINCE_POINTS = 1e10 * 14  # 10,000 km2 at 14 points per m2


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu: float
    megabytes: float  # at the peak


def shifted_copies(source: Path, copies: int) -> Iterator[laspy.LasData]:
    clouds = [laspy.read(path) for path in sorted(source.glob("*.laz"))]
    width = max(c.header.x_max for c in clouds) - min(c.header.x_min for c in clouds)
    for _ in range(copies):
        for cloud in clouds:
            cloud.update_header()
            yield cloud
            cloud.X = cloud.X + round(10 * math.ceil(width / 10) / cloud.header.scales[0])


def small_files(cloud: laspy.LasData) -> Iterator[laspy.LasData]:
    squares = np.asarray(cloud.x) // SMALL_FILE * 2**20 + np.asarray(cloud.y) // SMALL_FILE
    order = np.argsort(squares, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(squares[order])) + 1):
        yield laspy.LasData(copy.copy(cloud.header), cloud.points[rows])


def write_cloud(source: Path, copies: int, layout: str, folder: Path) -> None:
    folder.mkdir()
    clouds = shifted_copies(source, copies)
    if layout == "one":
        first = next(clouds)
        with laspy.open(folder / "all.laz", "w", header=first.header) as writer:
            writer.write_points(first.points)
            for cloud in clouds:
                writer.write_points(cloud.points)
        return
    if layout == "small":
        clouds = (part for cloud in clouds for part in small_files(cloud))
    for number, cloud in enumerate(clouds):
        cloud.write(folder / f"{number:06}.laz")


def decode(folder: Path) -> float:
    """laspy's seconds on all cores."""
    start = time.perf_counter()
    for path in folder.iterdir():
        with laspy.open(path, laz_backend=laspy.LazBackend.LazrsParallel) as reader:
            for _ in reader.chunk_iterator(2_000_000):
                pass
    return time.perf_counter() - start


def run(*arguments: object) -> Cost:
    def children_cpu() -> float:
        times = psutil.Process().cpu_times()
        return times.children_user + times.children_system

    start, cpu, peak = time.perf_counter(), children_cpu(), 0
    with tempfile.TemporaryFile("w+") as log:
        command = [sys.executable, "-m", "treespecies_app", "run", *map(str, arguments)]
        process = subprocess.Popen(command, stdout=log, stderr=log)
        while process.returncode is None:
            with suppress(psutil.Error):
                peak = max(peak, psutil.Process(process.pid).memory_info().rss)
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.1)
        if process.returncode:
            log.seek(0)
            sys.exit(log.read())
    return Cost(time.perf_counter() - start, children_cpu() - cpu, peak / 2**20)


def print_province(survey: CrownMap, cost: Cost, size: int) -> None:
    scale = PROVINCE_POINTS / survey.summary["points"]
    hours = cost.cpu * scale / 3600
    print(
        f"  at these rates 10,000 km2: {len(survey.crowns) * scale / 1e6:.0f} M crowns, "
        f"{hours:.0f} CPU hours, {cost.seconds * scale / 3600:.0f} hours here, "
        f"{size * scale / 1e12:.1f} TB of results"
    )


def print_stages(survey: CrownMap, cost: Cost, again: Cost) -> None:
    tiles = (survey.store.path("tiles", tile["key"]) for tile in survey.manifest.tiles)
    stages = sum((Counter(ArrayFile(path).facts["seconds"]) for path in tiles), Counter())
    stages["start-up and export"] = again.cpu
    stages["decoding, sorting, joining"] = cost.cpu - sum(stages.values())
    for stage, seconds in stages.items():
        print(f"    {stage:30}{seconds:7.1f} CPU s {seconds / cost.cpu:5.0%}")


def write_field(survey: CrownMap, path: Path) -> Path:
    """Made-up species, by crown size, only to give training and prediction their work."""
    crowns = survey.crowns
    rows = np.random.default_rng(0).choice(len(crowns), min(LABELS, len(crowns)), replace=False)
    size = crowns.area[rows] * crowns.height[rows]
    species = np.array(list("ABCD"), object)[
        np.searchsorted(np.percentile(size, [50, 75, 90]), size)
    ]
    place = {"x": crowns.x[rows], "y": crowns.y[rows], "height": crowns.height[rows]}
    write_csv(path, place | {"species": species})
    return path


def measure(work: Path, copies: int, layout: str, options: argparse.Namespace) -> None:
    lidar, out = work.resolve() / "lidar", work / "project"
    write_cloud(options.source, copies, layout, lidar)
    job = ["--lidar", lidar, "--out", out, "--workers", options.workers]
    before, cost, after = decode(lidar), run(*job), decode(lidar)
    floor = (before + after) / 2
    survey = load_survey(out / "results" / "survey")
    points = survey.summary["points"]
    size = sum(path.stat().st_size for path in (out / "results").rglob("*"))
    print(
        f"{copies} copies in {survey.summary['files']} files: {points / 1e6:.1f} M points, "
        f"{len(survey.crowns):,} crowns, {survey.summary['tiles']} tiles\n"
        f"  {cost.seconds:.1f} s = {cost.seconds / floor:.2f} x decode time ({floor:.1f} s); "
        f"{cost.seconds / points * 1e6:.3f} s per million points; {cost.cpu:.1f} CPU s\n"
        f"  peak memory {cost.megabytes:.0f} MB; "
        f"stored results {size / 2**20:.0f} MB"
    )
    print_province(survey, cost, size)
    print_stages(survey, cost, run(*job))
    if options.train:
        cost = run(*job, "--field", write_field(survey, work / "field.csv"))
        print(f"  train, classify, export: {cost.seconds:.1f} s, {cost.megabytes:.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--copies", type=int, nargs="+", default=[10])
    parser.add_argument("--layout", choices=("files", "one", "small"), nargs="+", default=["files"])
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--train", action="store_true", help="also train and classify")
    parser.add_argument("--source", type=Path, default=SOURCE, help="a folder of LAZ files")
    parser.add_argument("--work", type=Path, help="where to put the temporary files")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.work) as work:
        run("--lidar", min(options.source.glob("*.laz")), "--out", Path(work) / "compiling")
    for copies in options.copies:
        for layout in options.layout:
            with tempfile.TemporaryDirectory(dir=options.work, ignore_cleanup_errors=True) as work:
                measure(Path(work), copies, layout, options)


if __name__ == "__main__":
    main()
