"""A chunk is a run of one file's records: decoded once, indexed, and spilled for its tiles."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from treespecies_app import __version__
from treespecies_app.cache.arrayfile import grouped, open_if_whole, write_arrays
from treespecies_app.cache.keys import digest, stamp
from treespecies_app.canopy.cells import extent_of
from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds
from treespecies_app.core.points import GROUND_CLASS, Points
from treespecies_app.formats.lidar import LidarFile, read_points
from treespecies_app.survey.bins import Binned
from treespecies_app.survey.chunk_traits import TraitReader
from treespecies_app.survey.job import FORMAT

CHUNK_POINTS = 1_000_000
_BLOCK_POINTS = 50_000  # the usual LAZ chunk


@dataclass(frozen=True)
class PointChunk:
    file: LidarFile
    start: int
    count: int
    key: str


@dataclass(frozen=True)
class ChunkIndex:
    """Where a chunk's points really are; headers can be wrong."""

    bins: Array  # (n, 2) those that hold points
    counts: Array  # points in each
    spans: Array  # (m, 2) first record and number of records of each block
    boxes: Array  # (m, 4) around each block's points
    brightness: float  # the 99th percentile of intensity
    ground: int  # points classified as ground
    lost: int  # records in damaged blocks
    traits: dict[str, Array] = field(default_factory=dict)  # see `TraitReader`

    @classmethod
    def load(cls, path: Path) -> "ChunkIndex | None":
        file = open_if_whole(path)
        if file is None:
            return None
        arrays: dict[str, Any] = {name: file[name].copy() for name in file.layout}
        traits = {name: arrays.pop(f"traits.{name}") for name in file.group("traits")}
        return cls(**arrays, **file.facts, traits=traits)

    def save(self, path: Path) -> None:
        facts = {"brightness": self.brightness, "ground": self.ground, "lost": self.lost}
        arrays = {k: v for k, v in vars(self).items() if k not in (*facts, "traits")}
        write_arrays(path, facts, arrays | grouped("traits", self.traits))


def _block_size(file: LidarFile) -> int:
    return file.chunk_size * max(1, _BLOCK_POINTS // file.chunk_size)


def chunks_of(file: LidarFile, reading: dict[str, object]) -> list[PointChunk]:
    size = _block_size(file) * max(1, CHUNK_POINTS // _block_size(file))
    placing = file.frame.wkt, file.wkt, file.xy_unit_m, file.z_unit_m, tuple(file.bounds)
    key = digest(FORMAT, __version__, stamp(file.path), placing, reading, size)
    return [
        PointChunk(file, start, min(size, file.point_count - start), f"{key}-{start}")
        for start in range(0, file.point_count, size)
    ]


def read_chunk(
    chunk: PointChunk,
    extra: tuple[str, ...],
    traits: TraitReader,
    index_path: Path,
    spill: Path | None,
) -> ChunkIndex:
    runs = _readable_runs(chunk, (*extra, *traits.attributes))
    blocks = [block for run in runs for block in _blocks(*run, _block_size(chunk.file))]
    points = runs[0][2] if len(runs) == 1 else Points.concatenate([run[2] for run in runs])
    binned = Binned.of(points)
    if spill:
        binned.save(spill)
    some = points.intensity[:: 1 + len(points) // 20_000]
    index = ChunkIndex(
        binned.bins,
        np.diff(binned.offsets),
        np.array([span for span, _ in blocks], np.int64).reshape(-1, 2),
        np.array([box for _, box in blocks], float).reshape(-1, 4),
        float(np.percentile(some, 99)) if len(some) else 0.0,
        int(np.count_nonzero(points.classification == GROUND_CLASS)),
        chunk.count - sum(count for _, count, _ in runs),
        traits(points),
    )
    index.save(index_path)
    return index


def _readable_runs(chunk: PointChunk, extra: tuple[str, ...]) -> list[tuple[int, int, Points]]:
    """The whole chunk; or, if it is damaged, those of its blocks that are not."""
    file, size, end = chunk.file, _block_size(chunk.file), chunk.start + chunk.count
    try:
        return [(chunk.start, chunk.count, read_points(file, chunk.start, chunk.count, extra))]
    except Refusal:
        runs = []
        for start in range(chunk.start, end, size):
            count = min(size, end - start)
            with suppress(Refusal):
                runs.append((start, count, read_points(file, start, count, extra)))
        if not runs:
            raise
        return runs


def _blocks(
    start: int, count: int, points: Points, size: int
) -> Iterator[tuple[tuple[int, int], Bounds]]:
    # Noise has been dropped, which moves a block's points forward by at most this many rows.
    dropped = count - len(points)
    for first in range(0, count if len(points) else 0, size):
        rows = slice(max(0, first - dropped), first + size)
        yield (start + first, min(size, count - first)), extent_of(points.x[rows], points.y[rows])
