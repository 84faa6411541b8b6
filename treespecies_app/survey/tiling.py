"""The size and places of tiles."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import touching
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds

TILE_POINTS = 3_000_000  # with the buffer; a worker then needs about 350 MB
MAX_CELLS = 25_000_000
_TILE_CELLS = 1_500_000
_PHOTO_SIDE = 460.0  # m with the buffer; its pixels then take about 100 MB
_SMALLEST = 32.0  # m; smaller tiles would be nearly all buffer

Tile = tuple[int, int]  # column and row


@dataclass(frozen=True)
class Tiling:
    """Tiles are `cells` to a side, counted from the origin of the map."""

    cell: float
    cells: int
    buffer: float
    density: float  # points per square metre

    @classmethod
    def choose(
        cls, size: float | None, cell: float, buffer: float, density: float, photo: bool = False
    ) -> "Tiling":
        if size is None:
            side = min(math.sqrt(TILE_POINTS / density), cell * math.sqrt(_TILE_CELLS))
            side = min(side, _PHOTO_SIDE) if photo else side
            # Coarse steps let a survey keep its tiles when a file is added.
            size = 2 ** (math.floor(4 * math.log2(max(side - 2 * buffer, _SMALLEST))) / 4)
        if (cells := ((size + 2 * buffer) / cell) ** 2) > MAX_CELLS:
            raise Refusal(
                "Tile size",
                f"A tile of {size:.0f} m with its buffer would have {cells / 1e6:.0f} million "
                f"cells of {cell:g} m; the limit is {MAX_CELLS // 10**6} million.",
                "Use smaller tiles or larger cells.",
            )
        return cls(cell, max(1, round(size / cell)), buffer, density)

    @property
    def size(self) -> float:
        return self.cells * self.cell

    def box(self, tile: Tile) -> Bounds:
        column, row = tile
        return Bounds(*(edge * self.cells * self.cell for edge in (*tile, column + 1, row + 1)))

    def reached_by(self, boxes: Array) -> set[Tile]:
        """The tiles whose buffer touches any of these small boxes."""
        grown = boxes + self.buffer * np.array([-1, -1, 1, 1])
        spans = np.unique(np.floor(grown / self.size).astype(np.int64), axis=0).tolist()
        return {
            (column, row)
            for west, south, east, north in spans
            for column in range(west, east + 1)
            for row in range(south, north + 1)
        }

    def divided(self, box: Bounds, bins: Array, counts: Array) -> tuple[Bounds, ...]:
        """Halve a tile that is much denser than the survey, until its parts fit in memory."""
        return self.halved(
            box,
            lambda part: counts[touching(part.grown(self.buffer), bins)].sum() > 1.2 * TILE_POINTS,
        )

    def halved(self, box: Bounds, too_large: Callable[[Bounds], bool]) -> tuple[Bounds, ...]:
        if max(box.width, box.height) < 2 * max(_SMALLEST, self.buffer) or not too_large(box):
            return (box,)
        low, high = ("west", "east") if box.width > box.height else ("south", "north")
        middle = round((getattr(box, low) + getattr(box, high)) / 2 / self.cell) * self.cell
        halves = box._replace(**{high: middle}), box._replace(**{low: middle})
        return tuple(part for half in halves for part in self.halved(half, too_large))
