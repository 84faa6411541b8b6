"""Trees measured in the field."""

from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array


@dataclass(frozen=True)
class FieldTrees:
    """Live trees in working coordinates. Numbers are NaN and text is empty where not stated."""

    x: Array
    y: Array
    species: Array  # str objects
    height: Array  # m
    diameter: Array  # cm
    plot: Array  # str objects
    name: Array  # str objects: the table's tree id, else its line; for the user to find it by
    extents: Array | None = None  # (n, 4) crown radius to the north, east, south and west, m
    outline: Array | None = None  # of a stand: hexadecimal WKB, from x and y; empty for a tree

    def __len__(self) -> int:
        return len(self.x)

    def take(self, rows: Array) -> "FieldTrees":
        return FieldTrees(**{k: v[rows] for k, v in vars(self).items() if v is not None})

    @classmethod
    def empty(cls) -> "FieldTrees":
        x, y, species, height, diameter, plot, name = (np.empty(0, kind) for kind in "ddOddOO")
        return cls(x, y, species, height, diameter, plot, name)

    def followed_by(self, other: "FieldTrees") -> "FieldTrees":
        """Both tables as one; crown extents are kept when both have them."""
        if not len(self):
            return other
        pairs = {name: (mine, getattr(other, name)) for name, mine in vars(self).items()}
        if self.outline is not None or other.outline is not None:
            pairs["outline"] = self._outlines(), other._outlines()
        whole = {k: pair for k, pair in pairs.items() if all(part is not None for part in pair)}
        return FieldTrees(**{name: np.concatenate(pair) for name, pair in whole.items()})

    def _outlines(self) -> Array:
        return np.full(len(self), "", object) if self.outline is None else self.outline
