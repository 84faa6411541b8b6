"""Stored crowns with their features: those of a tile, of an edit, or of a whole survey."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from treespecies_app.cache.arrayfile import ArrayFile, grouped, write_arrays
from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import Crowns, Outlines
from treespecies_app.core.table import FeatureTable

COLUMNS = ("keys", "x", "y", "height", "area")


@dataclass(frozen=True)
class TileResult:
    crowns: Crowns
    grown: Outlines
    features: FeatureTable

    @classmethod
    def without_features(cls, crowns: Crowns) -> "TileResult":
        return cls(crowns, crowns.outlines, FeatureTable((), (), np.empty((len(crowns), 0), "f4")))

    def take(self, rows: Array) -> "TileResult":
        return TileResult(self.crowns.take(rows), self.grown.take(rows), self.features.take(rows))

    @classmethod
    def joined(cls, parts: Sequence["TileResult"]) -> "TileResult":
        """Sorted by key, as each of `parts` is."""
        if len(parts) < 2:
            return parts[0] if parts else cls.without_features(Crowns.empty())
        crowns = Crowns.concatenate([part.crowns for part in parts])
        grown = Outlines.concatenate([part.grown for part in parts])
        values = np.vstack([part.features.values for part in parts])
        order, columns = np.argsort(crowns.keys), parts[0].features
        features = FeatureTable(columns.names, columns.sets, values[order])
        return cls(crowns.take(order), grown.take(order), features)

    @classmethod
    def read(cls, file: ArrayFile) -> "TileResult":
        outlines = Outlines(**file.group("outlines"))
        keys, x, y, height, area = (file[name] for name in COLUMNS)
        grown = Outlines(**file.group("grown")) if "grown.wkb" in file.layout else outlines
        names, sets = tuple(file.facts["names"]), tuple(file.facts["sets"])
        features = FeatureTable(names, sets, file["features"])
        return cls(Crowns(keys, x, y, height, area, outlines), grown, features)


def write_result(
    path: Path, part: TileResult, facts: Mapping[str, Any], more: Mapping[str, Array] | None = None
) -> None:
    arrays = dict(zip(COLUMNS, part.crowns.columns(), strict=True))
    arrays |= grouped("outlines", vars(part.crowns.outlines))
    if part.grown is not part.crowns.outlines:
        arrays |= grouped("grown", vars(part.grown))
    arrays |= {"features": part.features.values, **(more or {})}
    write_arrays(path, {**facts, "names": part.features.names, "sets": part.features.sets}, arrays)
