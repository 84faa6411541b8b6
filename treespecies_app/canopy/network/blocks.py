"""Cutting a grid into the blocks that a branch of the network takes at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from treespecies_app.canopy.network.branches import NO_DATA, STRIDE, WINDOW
from treespecies_app.core.arrays import Array
from treespecies_app.core.grid import Grid

_MARGIN = 48  # cells; whole strides, and as far as the branches for heights look
_BLOCK = 400, 1200  # cells down and across; as wide as a tile, since each seam costs two margins
Span = tuple[slice, slice]  # the cells that are read, and those that are kept


@dataclass(frozen=True)
class Block:
    grid: Grid
    rows: Span
    columns: Span

    def cut(self, values: Array) -> Array:
        """From layers on the grid or in finer pixels, with no data beyond their edges."""
        factor, rows, columns = values.shape[1] // self.grid.rows, self.rows[0], self.columns[0]
        top, bottom, left, right = (
            factor * edge for edge in (rows.start, rows.stop, columns.start, columns.stop)
        )
        part = values[:, max(top, 0) : bottom, max(left, 0) : right]
        found = np.full((len(values), bottom - top, right - left), NO_DATA, values.dtype)
        top, left = max(-top, 0), max(-left, 0)
        found[:, top : top + part.shape[1], left : left + part.shape[2]] = part
        return found

    def keeps_any(self, cells: Array) -> bool:
        """Of those in a mask on the grid."""
        return bool(cells[self.rows[1], self.columns[1]].any())

    def around(self, cells: Array) -> "Block":
        """The least of a block for heights that gives the same outputs for these cells."""
        own = cells[self.rows[1], self.columns[1]]
        rows, columns = np.flatnonzero(own.any(axis=1)), np.flatnonzero(own.any(axis=0))
        return Block(self.grid, _narrowed(self.rows, rows), _narrowed(self.columns, columns))

    def add(self, outputs: Array, total: Array) -> None:
        """The kept part of its outputs, to those of the whole grid."""
        rows, columns = (
            slice(kept.start - read.start, kept.stop - read.start)
            for read, kept in (self.rows, self.columns)
        )
        total[:, self.rows[1], self.columns[1]] += outputs[:, rows, columns]


def blocks(branch: str, grid: Grid, shift: int) -> Iterator[Block]:
    """Strides and windows lie fixed on the map, `shift` cells off its origin, so tiles agree."""
    firsts = shift - grid.north_index, shift + grid.west_index
    if branch == "photo":
        spans = map(_windows, firsts, grid.shape)
    else:
        spans = map(_overlapping, firsts, grid.shape, _BLOCK)
    return (Block(grid, *both) for both in product(*spans))


def _windows(first: int, count: int) -> list[Span]:
    return [
        (slice(start, start + WINDOW), slice(max(start, 0), min(start + WINDOW, count)))
        for start in range(-(first % WINDOW), count, WINDOW)
    ]


def _overlapping(first: int, count: int, longest: int) -> list[Span]:
    low, high = -(first % STRIDE), count + -(first + count) % STRIDE
    parts = max(math.ceil((high - low - 2 * _MARGIN) / longest), 1)
    step = math.ceil((high - low) / parts / STRIDE) * STRIDE
    return [
        (
            slice(max(start - _MARGIN, low), min(start + step + _MARGIN, high)),
            slice(max(start, 0), min(start + step, count)),
        )
        for start in range(low, count, step)
    ]


def _narrowed(span: Span, used: Array) -> Span:
    """`used` counts from the first kept cell. Only whole strides go, so the rest stay in place."""
    read, kept = span
    first, last = (kept.start + used[[0, -1]]).tolist()
    before, after = (
        max(spare - _MARGIN, 0) // STRIDE * STRIDE
        for spare in (first - read.start, read.stop - 1 - last)
    )
    return slice(read.start + before, read.stop - after), slice(first, last + 1)
