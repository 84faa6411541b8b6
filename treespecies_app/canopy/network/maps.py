"""What the crown network gives for each cell, and how examples may have adapted it."""

import json
from base64 import b64decode, b64encode
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numba import njit

from treespecies_app.core.arrays import Array
from treespecies_app.core.grid import Grid

CELL = 0.5  # m; of the heights that go in and the maps that come out
PIXELS_PER_CELL = 3
IMAGE_CELL = CELL / PIXELS_PER_CELL
OUTPUTS = 6  # the logit of a centre, the logarithms of four distances in cells, the logit of cover
CORRECTED = 5  # of those; examples do not show what is no crown


@dataclass(frozen=True)
class CrownMaps:
    grid: Grid
    centre: Array  # from 0 to 1: how surely the cell is the middle of a crown
    sides: Array  # (4, rows, columns): cells to the west, north, east and south of its crown's box
    cover: Array  # bool: the cell is part of a crown
    photographed: Array | None = None  # bool
    of_heights: "CrownMaps | None" = None  # the heights' own, where these blend in a photograph

    @classmethod
    def from_outputs(cls, grid: Grid, outputs: Array) -> "CrownMaps":
        """`outputs` is (OUTPUTS, rows, columns), NaN without data; it is overwritten."""
        cover = _blurred(np.clip(outputs[5], -3, 3)) > -0.5
        np.negative(outputs[0], out=outputs[0])
        np.exp(np.minimum(outputs[:5], 20, out=outputs[:5]), out=outputs[:5])
        centre = _blurred(1 / (1 + outputs[0]))
        return cls(grid, np.fmax(centre, 0), outputs[1:5], cover)


@dataclass(frozen=True, eq=False)
class Adaptation:
    """The default changes nothing."""

    corrections: Mapping[str, Array] = field(default_factory=dict)  # by branch; see `correction`
    stands: Array | None = None  # where they hold, see `stand_range`; None means everywhere

    def to_text(self) -> str:
        corrections = {
            branch: b64encode(weights.astype("<f2").tobytes()).decode()
            for branch, weights in self.corrections.items()
        }
        stands = None if self.stands is None else self.stands.tolist()
        return json.dumps({"corrections": corrections, "stands": stands})

    @classmethod
    def from_text(cls, text: str) -> "Adaptation":
        stored = json.loads(text or "{}")
        corrections = {
            branch: np.frombuffer(b64decode(weights), "<f2").reshape(CORRECTED * 4, -1)
            for branch, weights in stored.get("corrections", {}).items()
        }
        return cls(corrections, np.array(stored["stands"]) if stored.get("stands") else None)


@njit(nogil=True, cache=True)
def _blurred(values: Array) -> Array:
    """Evens out the pattern of two by two cells that the network's last layer leaves."""
    blurred = values.copy()
    for row in range(1, values.shape[0] - 1):
        above, own, below = values[row - 1], values[row], values[row + 1]
        for c in range(1, values.shape[1] - 1):
            sides = above[c] + below[c] + own[c - 1] + own[c + 1]
            corners = above[c - 1] + above[c + 1] + below[c - 1] + below[c + 1]
            mean = 0.4 * own[c] + 0.11 * sides + 0.04 * corners
            blurred[row, c] = own[c] if np.isnan(mean) else mean
    return blurred
