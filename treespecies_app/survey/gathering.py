"""Gets the points of a box: from spilled chunks, or from the blocks that touch it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from treespecies_app.cache.arrayfile import ArrayFile
from treespecies_app.cache.keys import stamp
from treespecies_app.cache.workers import in_order
from treespecies_app.core.arrays import Array, groups_of
from treespecies_app.core.boxes import touching
from treespecies_app.core.frame import Bounds
from treespecies_app.core.points import Points
from treespecies_app.core.progress import Progress
from treespecies_app.formats.lidar import LidarFile, read_points
from treespecies_app.survey.bins import Binned, Correction, cut_out

_CACHED_BLOCKS = 100  # about 140 MB
_LARGEST_CACHED = 100_000  # points


@dataclass(frozen=True)
class ChunkSource:
    """Where to get points: the spill file if there is one, else these blocks of `file`."""

    file: LidarFile
    correction: Correction
    spans: Array  # (n, 2) first record and number of records
    boxes: Array
    spill: Path | None = None

    def spans_in(self, box: Bounds) -> list[tuple[int, int]]:
        return [(start, count) for start, count in self.spans[touching(box, self.boxes)].tolist()]


def gather(
    sources: Sequence[ChunkSource],
    box: Bounds,
    extra: tuple[str, ...],
    waiting: Progress | None = None,
    workers: int | None = 1,
) -> tuple[Points, int]:
    """The distinct points in `box`, and the number of repeats.

    When the user is `waiting`, decoded blocks are kept for the next look.
    """

    def read(file: LidarFile, span: tuple[int, int]) -> Points:
        if waiting:
            waiting.check()
        if waiting and span[1] <= _LARGEST_CACHED:
            return inside(box, _remembered(file, stamp(file.path), *span, extra))
        return inside(box, read_points(file, *span, extra))

    def binned(source: ChunkSource) -> Binned:
        if source.spill:
            return Binned.read(ArrayFile(source.spill))
        blocks = in_order(partial(read, source.file), source.spans_in(box), workers)
        return Binned.of(Points.concatenate(list(blocks)))

    sources = [source for source in sources if source.spans_in(box)]
    extra += ("line",) * any(source.correction.line_gains for source in sources)
    return cut_out(list(map(binned, sources)), [source.correction for source in sources], box)


def inside(box: Bounds, points: Points) -> Points:
    return points.take(np.flatnonzero(box.contains(points.x, points.y)))


@lru_cache(_CACHED_BLOCKS)
def _remembered(
    file: LidarFile, _stamp: object, start: int, count: int, extra: tuple[str, ...]
) -> Points:
    return read_points(file, start, count, extra)


def stored_sources(
    files: Sequence[LidarFile], blocks: dict[str, Array], box: Bounds, roles: bool = True
) -> tuple[ChunkSource, ...]:
    """One for each file with points in `box`; `blocks` comes from `ChunkCatalog.blocks`.

    Without `roles`, points keep the classes that they have in their files.
    """
    rows = touching(box, blocks["boxes"])
    spans, boxes = blocks["spans"][rows], blocks["boxes"][rows]
    return tuple(
        ChunkSource(
            files[file], _stored_correction(blocks, file, roles), spans[positions], boxes[positions]
        )
        for file, positions in groups_of(np.searchsorted(blocks["offsets"], rows, "right") - 1)
    )


def _stored_correction(blocks: dict[str, Array], file: int, roles: bool) -> Correction:
    lines, classes = (blocks.get(name, np.empty((0, 3))) for name in ("line_gains", "classes"))
    return Correction(
        float(blocks["gains"][file]),
        tuple((int(line), gain) for _, line, gain in lines[lines[:, 0] == file].tolist()),
        tuple((int(old), int(new)) for _, old, new in classes[classes[:, 0] == file] if roles),
    )
