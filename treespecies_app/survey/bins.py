"""Points sorted into small squares, so that any box can be cut out of them cheaply."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from treespecies_app.cache.arrayfile import ArrayFile, grouped, write_arrays
from treespecies_app.canopy.cells import extent_of
from treespecies_app.canopy.grouping import group_rows
from treespecies_app.core.arrays import Array, offsets_of
from treespecies_app.core.boxes import touching
from treespecies_app.core.frame import Bounds
from treespecies_app.core.points import Points
from treespecies_app.survey.kernels import number_bins, pick_distinct, read_only

BIN = 16.0  # m
_EDGE = 0.001  # m by which a point may lie outside its bin


def bin_boxes(bins: Array) -> Array:
    return np.hstack([bins * BIN - _EDGE, (bins + 1) * BIN + _EDGE])


@dataclass(frozen=True)
class Binned:
    """Bin i is at column and row `bins[i]`, and has the points `offsets[i]:offsets[i + 1]`."""

    points: Points
    bins: Array
    offsets: Array

    @classmethod
    def of(cls, points: Points) -> "Binned":
        if not len(points):
            return cls(points, np.empty((0, 2), np.int64), np.zeros(1, np.int64))
        edges = np.floor(np.array(extent_of(points.x, points.y)) / BIN).astype(np.int64)
        corner, (columns, rows) = edges[:2], edges[2:] - edges[:2] + 2
        numbers = number_bins(points.x, points.y, BIN, corner, columns)
        if columns * rows <= len(points):
            known = np.arange(columns * rows)
        else:  # strays lie far off, and most of the bins between are empty
            known, numbers = np.unique(numbers, return_inverse=True)
        order, offsets = group_rows(numbers, len(known))
        filled = np.flatnonzero(np.diff(offsets))
        row, column = np.divmod(known[filled], columns)
        bins = np.column_stack([column, row]) + corner
        return cls(points.take(order), bins, np.append(offsets[filled], len(points)))

    def save(self, path: Path) -> None:
        arrays = {"bins": self.bins, "offsets": self.offsets}
        write_arrays(path, {}, arrays | grouped("points", vars(self.points)), scratch=True)

    @classmethod
    def read(cls, file: ArrayFile) -> "Binned":
        return cls(Points(**file.group("points")), file["bins"], file["offsets"])


@dataclass(frozen=True)
class Correction:
    """What is changed in a file's points: intensity, also line by line, and classes."""

    gain: float = 1.0
    line_gains: tuple[tuple[int, float], ...] = ()
    classes: tuple[tuple[int, int], ...] = ()

    def apply(self, intensity: Array, classes: Array, lines: Array | None) -> None:
        """In place."""
        if self.gain != 1:
            intensity *= np.float32(self.gain)
        if self.line_gains and lines is not None:
            first = lines.min()
            gains = np.ones(lines.max() - first + 1, np.float32)
            for line, gain in self.line_gains:
                gains[max(line - first, 0) : max(line - first + 1, 0)] = gain
            intensity *= gains.take(lines - first)
        if self.classes:
            table = np.arange(256, dtype=np.uint8)
            table[[old for old, _ in self.classes]] = [new for _, new in self.classes]
            classes[:] = table.take(classes)


def cut_out(
    sources: Sequence[Binned], corrections: Sequence[Correction], box: Bounds
) -> tuple[Points, int]:
    """The distinct points in `box`, and the number of repeats that were dropped.

    Each source gets its correction. Of equal points the first source's is kept.
    """
    if not sources:
        return Points.empty(), 0
    runs, table = _runs(sources, box)
    picked, repeats = [], 0
    for source, its_runs in zip(sources, runs, strict=True):
        rows, points = np.empty((its_runs[:, 1] - its_runs[:, 0]).sum(), np.int64), source.points
        columns = map(read_only, (points.x, points.y, points.z, points.return_number))
        kept, dropped = pick_distinct(*columns, its_runs, np.array(box, float), table, rows)
        picked.append(rows[:kept])
        repeats += dropped
    del table
    return _joined([source.points for source in sources], picked, corrections), repeats


def _runs(sources: Sequence[Binned], box: Bounds) -> tuple[list[Array], Array]:
    """The `runs` of `pick_distinct` for each source, and the table that they share."""
    chosen = [(source, touching(box, bin_boxes(source.bins))) for source in sources]
    bins = np.vstack([source.bins[rows] for source, rows in chosen])
    first, end = (np.concatenate([s.offsets[rows + i] for s, rows in chosen]) for i in (0, 1))
    _, number, sharers = np.unique(bins[:, 1] * 2**32 + bins[:, 0], False, True, True)
    counts, shared = np.bincount(number, end - first), sharers > 1
    sizes = 2 ** np.ceil(np.log2(counts * np.where(shared, 2, 8))).astype(np.int64)
    starts = sizes[~shared].max(initial=1) + offsets_of(sizes * shared)
    runs = np.column_stack([first, end, (starts[:-1] * shared)[number], sizes[number]])
    ends = np.cumsum([len(rows) for _, rows in chosen])
    return np.split(runs, ends[:-1]), np.zeros(starts[-1], np.int64)


def _joined(
    clouds: Sequence[Points], rows: Sequence[Array], corrections: Sequence[Correction]
) -> Points:
    """As taking the rows and concatenating, with one copy instead of two."""
    used = [vars(cloud) for cloud, its in zip(clouds, rows, strict=True) if len(its)]
    if not used:
        return Points.empty()
    offsets = offsets_of(np.array([len(its) for its in rows]))
    joined: dict[str, Array] = {
        name: np.empty((offsets[-1], *values.shape[1:]), values.dtype)
        for name, values in used[0].items()
        if name != "line" and all(columns[name] is not None for columns in used)
    }
    for number in np.flatnonzero(np.diff(offsets)).tolist():
        part = slice(*offsets[number : number + 2])
        for name, values in joined.items():
            # In the default mode numpy would copy through a buffer.
            getattr(clouds[number], name).take(rows[number], 0, values[part], "clip")
        correction, lines = corrections[number], clouds[number].line
        lines = lines.take(rows[number]) if lines is not None and correction.line_gains else None
        correction.apply(joined["intensity"][part], joined["classification"][part], lines)
    return Points(**joined)
