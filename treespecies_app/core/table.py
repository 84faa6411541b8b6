"""Numbers per crown."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.feature_titles import feature_title
from treespecies_app.core.words import listed

ATTRIBUTES = "attributes"  # a set of last columns that describe crowns, and are not learnt from
OWN_COLUMNS = "table"  # the set of features that come from the user's table


@dataclass(frozen=True)
class FeatureTable:
    """`values` is (crowns, features) float32, NaN where missing; `sets` names each column's set."""

    names: tuple[str, ...]
    sets: tuple[str, ...]
    values: Array

    def __len__(self) -> int:
        return len(self.values)

    @classmethod
    def of(cls, feature_set: str, names: Sequence[str], values: Array) -> "FeatureTable":
        return cls(tuple(names), (feature_set,) * len(names), np.asarray(values, np.float32))

    def column(self, name: str) -> Array:
        return self.values[:, self.names.index(name)]

    def columns(self) -> dict[str, Array]:
        return dict(zip(self.names, self.values.T, strict=True))

    def in_words(self, names: Sequence[str]) -> str:
        """These features, for a message. The user's own columns keep their names."""
        titles = names if OWN_COLUMNS in self.sets else [feature_title(name) for name in names]
        return listed(titles, separator="; ")

    def take(self, rows: Array | slice) -> "FeatureTable":
        return FeatureTable(self.names, self.sets, np.asarray(self.values[rows]))

    def select(self, names: Sequence[str]) -> "FeatureTable":
        columns = [self.names.index(name) for name in names]
        sets = tuple(self.sets[column] for column in columns)
        return FeatureTable(tuple(names), sets, self.values[:, columns])

    @classmethod
    def side_by_side(cls, tables: Sequence["FeatureTable"]) -> "FeatureTable":
        return cls(
            tuple(name for table in tables for name in table.names),
            tuple(name for table in tables for name in table.sets),
            np.hstack([table.values for table in tables]),
        )
