"""Tree crowns, and the user's changes to them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import shapely

from treespecies_app.core.arrays import Array, offsets_of, take_groups
from treespecies_app.core.boxes import touching
from treespecies_app.core.frame import Bounds


@dataclass(frozen=True)
class Outlines:
    """Polygons as WKB laid end to end: half a million map from disk without being parsed."""

    wkb: Array  # uint8
    offsets: Array  # (n + 1,) int64
    boxes: Array  # (n, 4) west, south, east, north

    @classmethod
    def from_shapes(cls, shapes: Array | Sequence[shapely.Geometry]) -> "Outlines":
        shapes = np.asarray(shapes, object)
        records = shapely.to_wkb(shapes)
        sizes = np.array([len(record) for record in records], np.int64)
        data = np.frombuffer(b"".join(records), np.uint8)
        return cls(data, offsets_of(sizes), shapely.bounds(shapes).reshape(-1, 4))

    def __len__(self) -> int:
        return len(self.boxes)

    def records(self, rows: Array | slice = slice(None)) -> Array:
        """One `bytes` of WKB per polygon."""
        data = np.ascontiguousarray(self.wkb).data
        spans = zip(self.offsets[:-1][rows].tolist(), self.offsets[1:][rows].tolist(), strict=True)
        return np.fromiter((data[start:end].tobytes() for start, end in spans), object)

    def shapes(self, rows: Array | slice = slice(None)) -> Array:
        return np.asarray(shapely.from_wkb(self.records(rows)))

    def near(self, bounds: Bounds) -> Array:
        return touching(bounds, self.boxes)

    def part(self, rows: slice) -> "Outlines":
        """A copy of consecutive rows."""
        offsets = self.offsets[rows.start : rows.stop + 1]
        wkb = self.wkb[offsets[0] : offsets[-1]].copy()
        return Outlines(wkb, offsets - offsets[0], self.boxes[rows])

    def take(self, rows: Array) -> "Outlines":
        index, offsets = take_groups(self.offsets, rows)
        return Outlines(self.wkb[index], offsets, self.boxes[rows])

    @classmethod
    def concatenate(cls, parts: Sequence["Outlines"]) -> "Outlines":
        return cls(
            np.concatenate([part.wkb for part in parts]),
            offsets_of(np.concatenate([np.diff(part.offsets) for part in parts])),
            np.concatenate([part.boxes for part in parts]),
        )


def place_keys(x: Array, y: Array) -> Array:
    """An integer per place, to the centimetre, that rises from north to south, then eastwards."""
    north, east = (np.rint(np.asarray(axis) * 100).astype(np.int64) for axis in (y, x))
    return -north * 2**32 + east % 2**32


def id_of(rows: Any) -> Any:
    """The `crown_id` of a row or an array of rows; 0 for -1, which is no crown."""
    return rows + 1


def row_of_id(crown_ids: Any) -> Any:
    return crown_ids - 1


@dataclass(frozen=True)
class Crowns:
    """A project's crowns are sorted by `keys`.

    A key names a crown across runs: `place_keys` of its apex, or its row in a file of crowns.
    """

    keys: Array  # int64
    x: Array  # float64, the apex
    y: Array
    height: Array  # float32, NaN without LiDAR
    area: Array  # float32, square metres
    outlines: Outlines

    def __len__(self) -> int:
        return len(self.keys)

    def columns(self) -> tuple[Array, Array, Array, Array, Array]:
        return self.keys, self.x, self.y, self.height, self.area

    def take(self, rows: Array) -> "Crowns":
        keys, x, y, height, area = (column[rows] for column in self.columns())
        return Crowns(keys, x, y, height, area, self.outlines.take(rows))

    def rows_of(self, keys: Array) -> Array:
        """The row of each key, or -1."""
        return find_keys(self.keys, keys)

    @classmethod
    def empty(cls) -> "Crowns":
        keys, x, y, height, area = (np.empty(0, kind) for kind in ("i8", "f8", "f8", "f4", "f4"))
        return cls(keys, x, y, height, area, Outlines.from_shapes([]))

    @classmethod
    def concatenate(cls, parts: Sequence["Crowns"]) -> "Crowns":
        parts = parts or [cls.empty()]
        columns = zip(*(part.columns() for part in parts), strict=True)
        keys, x, y, height, area = map(np.concatenate, columns)
        return cls(keys, x, y, height, area, Outlines.concatenate([p.outlines for p in parts]))


def find_keys(sorted_keys: Array, keys: Array) -> Array:
    """Where each of `keys` stands in `sorted_keys`, or -1."""
    if not len(sorted_keys):
        return np.full(len(keys), -1, np.int64)
    rows = np.minimum(np.searchsorted(sorted_keys, keys), len(sorted_keys) - 1)
    return np.where(sorted_keys[rows] == keys, rows, -1)


@dataclass(frozen=True)
class ImportedCrowns:
    """Polygons that the user supplies instead of delineating. Empty text means not stated."""

    outlines: Outlines
    species: Array
    plot: Array
    attributes: dict[str, Array] = field(default_factory=dict)  # passed through to the export


EditKind = Literal["add_top", "remove_top", "move_top", "merge", "split", "draw", "drop"]
SAME_TOP = 1.5  # m that a top may move under new settings and still be the one that an edit meant


@dataclass(frozen=True)
class CrownEdit:
    """A change to the crowns, stored by place so that it survives new settings.

    `places` holds: the top (`add_top`, `remove_top`); the old and the new top (`move_top`); the
    apex of each crown (`merge`, `drop`); the cutting line (`split`); the outline (`draw`).
    """

    number: int
    kind: EditKind
    places: tuple[tuple[float, float], ...]
