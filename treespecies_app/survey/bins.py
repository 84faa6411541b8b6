"""Points sorted into small squares, so that any box can be cut out of them cheaply."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from treespecies_app.cache.arrayfile import ArrayFile, grouped, write_arrays
from treespecies_app.canopy.cells import extent_of
from treespecies_app.canopy.grouping import group_rows
from treespecies_app.core.arrays import Array, offsets_of
from treespecies_app.core.boxes import touching
from treespecies_app.core.frame import Bounds
from treespecies_app.core.points import Points
from treespecies_app.survey.kernels import BIN, pick_distinct, place_in_bins, read_only

_EDGE = 0.001  # m by which a point may lie outside its bin
_TELLING_APART = "x", "y", "z", "return_number"
_PACKED = "x", "y", "intensity", "line"


def bin_boxes(bins: Array) -> Array:
    return np.hstack([bins * BIN - _EDGE, (bins + 1) * BIN + _EDGE])


@dataclass(frozen=True)
class Binned:
    """Bin i is at column and row `bins[i]`, and has the points `offsets[i]:offsets[i + 1]`.

    A whole survey may wait on disk like this, so the columns of `Points` are packed: x and y are
    steps from the bin's corner, and whole numbers have their narrowest type.
    """

    columns: dict[str, Array]
    bins: Array
    offsets: Array

    @classmethod
    def of(cls, points: Points) -> "Binned":
        if not len(points):
            return cls({}, np.empty((0, 2), np.int64), np.zeros(1, np.int64))
        edges = np.floor(np.array(extent_of(points.x, points.y)) / BIN).astype(np.int64)
        corner, (columns, rows) = edges[:2], edges[2:] - edges[:2] + 2
        numbers, x, y = place_in_bins(points.x, points.y, corner, columns)
        if columns * rows <= len(points):
            known = np.arange(columns * rows)
        else:  # strays lie far off, and most of the bins between are empty
            known, numbers = np.unique(numbers, return_inverse=True)
        order, offsets = group_rows(numbers, len(known))
        filled = np.flatnonzero(np.diff(offsets))
        row, column = np.divmod(known[filled], columns)
        bins = np.column_stack([column, row]) + corner
        packed = replace(points, x=x, y=y, intensity=points.intensity.astype(np.uint16))
        if points.line is not None:
            packed = replace(packed, line=points.line.astype(np.min_scalar_type(points.line.max())))
        return cls(packed.take(order).columns, bins, np.append(offsets[filled], len(points)))

    def save(self, path: Path) -> None:
        arrays = {"bins": self.bins, "offsets": self.offsets}
        write_arrays(path, {}, arrays | grouped("points", self.columns), scratch=True)

    @classmethod
    def read(cls, file: ArrayFile) -> "Binned":
        return cls(file.group("points"), file["bins"], file["offsets"])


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
        for line, gain in self.line_gains:
            np.multiply(intensity, np.float32(gain), out=intensity, where=lines == line)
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
    if not any(len(source.bins) for source in sources):
        return Points.empty(), 0
    runs, table = _runs(sources, box)
    most = sum(int((own[:, 3] - own[:, 2]).sum()) for own in runs)
    rows, x, y = np.empty(most, np.int64), np.empty(most), np.empty(most)
    parts, count, repeats = [], 0, 0
    for source, correction, own in zip(sources, corrections, runs, strict=True):
        if len(own):
            points = tuple(read_only(source.columns[name]) for name in _TELLING_APART)
            rest = rows[count:], x[count:], y[count:]
            kept, dropped = pick_distinct(points, own, np.array(box, float), table, *rest)
            if kept:
                parts.append((source.columns, correction, slice(count, count + kept)))
            count, repeats = count + kept, repeats + dropped
    del table
    return _joined(parts, rows, x[:count], y[:count]) if parts else Points.empty(), repeats


def _runs(sources: Sequence[Binned], box: Bounds) -> tuple[list[Array], Array]:
    """The `runs` of `pick_distinct` for each source, and the table that they share."""
    chosen = [(source, touching(box, bin_boxes(source.bins))) for source in sources]
    bins = np.vstack([source.bins[rows] for source, rows in chosen])
    first, end = (np.concatenate([s.offsets[rows + i] for s, rows in chosen]) for i in (0, 1))
    _, number, sharers = np.unique(bins[:, 1] * 2**32 + bins[:, 0], False, True, True)
    counts, shared = np.bincount(number, end - first), sharers > 1
    sizes = 2 ** np.ceil(np.log2(counts * np.where(shared, 2, 8))).astype(np.int64)
    starts = sizes[~shared].max(initial=1) + offsets_of(sizes * shared)
    runs = np.column_stack([bins, first, end, (starts[:-1] * shared)[number], sizes[number]])
    ends = np.cumsum([len(rows) for _, rows in chosen])
    return np.split(runs, ends[:-1]), np.zeros(starts[-1], np.int64)


def _joined(
    parts: Sequence[tuple[dict[str, Array], Correction, slice]], rows: Array, x: Array, y: Array
) -> Points:
    """As taking each part's `rows` and concatenating, with one copy instead of two."""
    joined: dict[str, Array] = {
        name: np.empty((len(x), *values.shape[1:]), values.dtype)
        for name, values in parts[0][0].items()
        if name not in _PACKED and all(name in columns for columns, *_ in parts)
    }
    intensity = np.empty(len(x), np.float32)
    for columns, correction, part in parts:
        for name, values in joined.items():
            # In the default mode numpy would copy through a buffer.
            columns[name].take(rows[part], 0, values[part], "clip")
        intensity[part] = columns["intensity"].take(rows[part])
        lines = columns["line"].take(rows[part]) if correction.line_gains else None
        correction.apply(intensity[part], joined["classification"][part], lines)
    return Points(x, y, intensity=intensity, **joined)
