"""Gives memory back, so that a pass over a million crowns needs little more than one over few."""

import ctypes
import sys
from collections.abc import Callable
from dataclasses import dataclass, field

from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import Outlines
from treespecies_app.core.table import FeatureTable

_MANY = 1000  # rows; fewer are a look by the user, who will want them again


@dataclass(frozen=True)
class MappedOutlines(Outlines):
    """Pages of a mapped file count as the process's memory until `forget` lets go of them."""

    forget: Callable[[], None] = field(default=lambda: None, compare=False)

    def records(self, rows: Array | slice = slice(None)) -> Array:
        records = super().records(rows)
        if len(records) >= _MANY:
            self.forget()
        return records


@dataclass(frozen=True)
class MappedFeatures(FeatureTable):
    forget: Callable[[], None] = field(default=lambda: None, compare=False)

    def take(self, rows: Array | slice) -> FeatureTable:
        table = super().take(rows)
        if len(table) >= _MANY:
            self.forget()
        return table


def trim_heap() -> None:
    """glibc keeps what the tiles' threads have freed, where the steps after them cannot use it."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
