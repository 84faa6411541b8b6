"""An edited survey, read from two files: all crowns as they were found, and those that edits made.

Outlines and features are nine tenths of a survey, so they stay where they are until asked for.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from treespecies_app.core.arrays import Array, offsets_of
from treespecies_app.core.crowns import Crowns, Outlines
from treespecies_app.core.table import FeatureTable

Rows = Array | slice


@dataclass(frozen=True)
class Splice:
    """Each crown's row among those found, or -1 less its row among those made."""

    source: Array

    @classmethod
    def of(cls, found_keys: Array, removed: Array, made_keys: Array) -> "Splice":
        """All three are sorted, and the result is by key. `removed` are rows of `found_keys`."""
        at = np.searchsorted(found_keys, made_keys, "right")
        kept = np.delete(np.arange(len(found_keys)), removed)
        return cls(np.insert(kept, at - np.searchsorted(removed, at), ~np.arange(len(made_keys))))

    def parted(self, rows: Rows) -> tuple[Array, Array, Array]:
        """The rows among those found and among those made, and the order that joins them."""
        source = self.source[rows]
        is_made = source < 0
        order = np.argsort(np.argsort(is_made, kind="stable"))
        return source[~is_made], ~source[is_made], order

    def column(self, found: Array, made: Array) -> Array:
        if not len(found):
            return made
        # `take` is the quicker for whole rows, but would first copy a column of a table.
        rows = self._found_rows
        values: Array = found.take(rows, axis=0) if found.ndim > 1 else found[rows]
        values[self._made_at] = made
        return values

    def crowns(self, found: Crowns, made: Crowns) -> Crowns:
        keys, x, y, height, area = map(self.column, found.columns(), made.columns())
        return Crowns(
            keys, x, y, height, area, SplicedOutlines(self, found.outlines, made.outlines)
        )

    @cached_property
    def _found_rows(self) -> Array:
        return np.maximum(self.source, 0)

    @cached_property
    def _made_at(self) -> Array:
        return np.flatnonzero(self.source < 0)


class SplicedOutlines(Outlines):
    def __init__(self, splice: Splice, found: Outlines, made: Outlines) -> None:
        self._splice, self._found, self._made = splice, found, made
        vars(self).update(boxes=splice.column(found.boxes, made.boxes))

    @cached_property
    def offsets(self) -> Array:  # type: ignore[override]
        sizes = np.diff(self._found.offsets), np.diff(self._made.offsets)
        return offsets_of(self._splice.column(*sizes))

    @property
    def wkb(self) -> Array:  # type: ignore[override]
        return np.frombuffer(b"".join(self.records()), np.uint8)

    def records(self, rows: Rows = slice(None)) -> Array:
        found, made, order = self._splice.parted(rows)
        return np.concatenate([self._found.records(found), self._made.records(made)])[order]

    def part(self, rows: slice) -> Outlines:
        """Through `wkb`, each part of an export would join the whole survey."""
        offsets = self.offsets[rows.start : rows.stop + 1]
        wkb = np.frombuffer(bytearray().join(self.records(rows)), np.uint8)
        return Outlines(wkb, offsets - offsets[0], self.boxes[rows])

    def take(self, rows: Array) -> Outlines:
        found, made, order = self._splice.parted(rows)
        return Outlines.concatenate([self._found.take(found), self._made.take(made)]).take(order)


class SplicedFeatures(FeatureTable):
    def __init__(self, splice: Splice, found: FeatureTable, made: FeatureTable) -> None:
        self._splice, self._found, self._made = splice, found, made
        vars(self).update(names=found.names, sets=found.sets)

    def __len__(self) -> int:
        return len(self._splice.source)

    @property
    def values(self) -> Array:  # type: ignore[override]
        return self.take(slice(None)).values

    def column(self, name: str) -> Array:
        return self._splice.column(self._found.column(name), self._made.column(name))

    def take(self, rows: Rows) -> FeatureTable:
        found, made, order = self._splice.parted(rows)
        values = np.vstack([self._found.take(found).values, self._made.values[made]])
        return FeatureTable(self.names, self.sets, values[order])
