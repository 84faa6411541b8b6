"""Merges the crowns of all tiles into one file, a batch at a time, sorted by key."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from treespecies_app.cache.arrayfile import ArrayFile, appending
from treespecies_app.core.arrays import Array, groups_of, offsets_of
from treespecies_app.core.crowns import Crowns, Outlines
from treespecies_app.core.frame import Bounds
from treespecies_app.core.progress import Progress
from treespecies_app.survey.kernels import copy_records, read_only
from treespecies_app.survey.tile_result import COLUMNS, TileResult

BATCH = 20_000  # crowns


@dataclass(frozen=True)
class TileLayer:
    """The stored crowns at `path`, less those whose apex is in a box that a later layer redid."""

    path: Path
    hidden: tuple[Bounds, ...] = ()
    on_the_map: Callable[[Array, Array], Array] | None = None  # by the apex

    def shown(self, crowns: Crowns) -> Array:
        shown = np.ones(len(crowns), bool)
        if self.on_the_map:
            shown = self.on_the_map(crowns.x, crowns.y)
        for box in self.hidden:
            shown &= ~box.contains(crowns.x, crowns.y)
        return shown


def merge(
    layers: Sequence[TileLayer],
    path: Path,
    facts: Mapping[str, Any],
    more: Mapping[str, Array],
    progress: Progress,
) -> None:
    """The array `origin` gives each crown's layer and its row there.

    The features are those that `facts` name, else those of the layer that has the most.
    """
    origin, size, names, sets = _survey(layers)
    names, sets = tuple(facts.get("names", names)), facts.get("sets", sets)
    count = len(origin)
    layout: dict[str, tuple[Any, tuple[int, ...]]] = {
        name: (column.dtype, (count,))
        for name, column in zip(COLUMNS, Crowns.empty().columns(), strict=True)
    }
    layout |= {
        "outlines.wkb": ("u1", (size,)),
        "outlines.offsets": ("i8", (count + 1,)),
        "outlines.boxes": ("f8", (count, 4)),
        "features": ("f4", (count, len(names))),
    }
    whole = {**more, "origin": origin}
    layout |= {name: (values.dtype, values.shape) for name, values in whole.items()}
    with appending(path, {**facts, "names": names, "sets": sets}, layout) as append:
        for name, values in (whole | {"outlines.offsets": np.zeros(1)}).items():
            append(name, values)
        written = 0
        for start in range(0, count, BATCH):
            progress.step("Joining the tiles", start, count)
            written += _append(layers, origin[start : start + BATCH], names, written, append)


def _survey(layers: Sequence[TileLayer]) -> tuple[Array, int, tuple[str, ...], tuple[str, ...]]:
    """Where each crown comes from, the bytes of all outlines, and the features' names and sets."""
    keys, origins, size = [np.empty(0, np.int64)], [np.empty((0, 2), np.int32)], 0
    names: tuple[str, ...] = ()
    sets: tuple[str, ...] = ()
    for number, layer in enumerate(layers):
        part = TileResult.read(ArrayFile(layer.path))
        rows = np.flatnonzero(layer.shown(part.crowns))
        keys.append(part.crowns.keys[rows])
        origins.append(np.column_stack([np.full(len(rows), number), rows]).astype(np.int32))
        size += int(np.diff(part.crowns.outlines.offsets)[rows].sum())
        if len(part.features.names) > len(names):
            names, sets = part.features.names, part.features.sets
    return np.vstack(origins)[np.argsort(np.concatenate(keys), kind="stable")], size, names, sets


def _append(
    layers: Sequence[TileLayer],
    origin: Array,
    names: tuple[str, ...],
    written: int,
    append: Callable[[str, Array], None],
) -> int:
    """Write one batch, and return the bytes of its outlines."""
    features = np.empty((len(origin), len(names)), np.float32)
    crowns, places = [], []
    for number, positions in groups_of(origin[:, 0]):
        part, rows = TileResult.read(ArrayFile(layers[number].path)), origin[positions, 1]
        if part.features.names == names:
            features[positions] = part.features.values[rows]
        else:  # crowns without points, or tiles from before a column was added
            features[positions] = np.nan
            for name in set(names) & set(part.features.names):
                features[positions, names.index(name)] = part.features.column(name)[rows]
        crowns.append(_take(part.crowns, rows))
        places.append(positions)
    batch = _take(Crowns.concatenate(crowns), np.argsort(np.concatenate(places)))
    for name, column in zip(COLUMNS, batch.columns(), strict=True):
        append(name, column)
    append("outlines.wkb", batch.outlines.wkb)
    append("outlines.offsets", batch.outlines.offsets[1:] + written)
    append("outlines.boxes", batch.outlines.boxes)
    append("features", features)
    return len(batch.outlines.wkb)


def _take(crowns: Crowns, rows: Array) -> Crowns:
    """As `Crowns.take`, without its index of eight bytes to each byte of outline."""
    old = crowns.outlines
    offsets = offsets_of(np.diff(old.offsets)[rows])
    wkb = np.empty(offsets[-1], np.uint8)
    copy_records(read_only(old.wkb), read_only(old.offsets), rows.astype(np.int64), wkb)
    keys, x, y, height, area = (column[rows] for column in crowns.columns())
    return Crowns(keys, x, y, height, area, Outlines(wkb, offsets, old.boxes[rows]))
