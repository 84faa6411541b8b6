"""Array aliases, and groups of rows stored end to end."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def offsets_of(counts: Array) -> Array:
    """Group i is then `offsets[i]:offsets[i + 1]`."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)]).astype(np.int64)


def take_groups(offsets: Array, groups: Array) -> tuple[Array, Array]:
    """The rows that make up the chosen groups, in order, and their new offsets."""
    starts = offsets[:-1][groups]
    counts = offsets[1:][groups] - starts
    new_offsets = offsets_of(counts)
    return np.repeat(starts - new_offsets[:-1], counts) + np.arange(new_offsets[-1]), new_offsets


def groups_of(numbers: Array) -> list[tuple[int, Array]]:
    """Each distinct number, with the positions at which it stands."""
    order = np.argsort(numbers, kind="stable")
    distinct, starts = np.unique(numbers[order], return_index=True)
    return list(zip(distinct.tolist(), np.split(order, starts[1:]), strict=False))
