"""Which crowns lie over given places."""

import numpy as np
import shapely

from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import Crowns
from treespecies_app.core.frame import Bounds

# Below this, parsing every nearby outline is quicker than sifting them first.
_FEW_CROWNS = 2000
_CELLS = 700  # along the longer side of the places' extent


class Locator:
    """Remembers its answers, so that an edit costs a search only for the places that are new."""

    def __init__(self, crowns: Crowns) -> None:
        self.crowns = crowns
        self._rows_at: dict[tuple[float, float], list[int]] = {}

    def pairs(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Every (place, crown row) where the crown holds the place; crowns may overlap."""
        places = list(zip(x.tolist(), y.tolist(), strict=True))
        if new := list({place for place in places if place not in self._rows_at}):
            self._rows_at.update(zip(new, self._search(np.array(new)), strict=True))
        found = [self._rows_at[place] for place in places]
        index = np.repeat(np.arange(len(places)), [len(rows) for rows in found])
        return index, np.array([row for rows in found for row in rows], np.int64)

    def after_edits(self, crowns: Crowns, boxes: Array) -> "Locator":
        """For crowns that differ from its own only in `boxes`. Answers outside them still hold."""
        locator, answers = Locator(crowns), self._rows_at.copy()  # another thread may add some
        places = list(answers)
        tree = shapely.STRtree(shapely.box(*boxes.T))
        for touched in set(tree.query(shapely.points(np.reshape(places, (-1, 2))))[0]):
            del answers[places[touched]]
        before = [row for rows in answers.values() for row in rows]
        now = dict(zip(before, crowns.rows_of(self.crowns.keys[before]).tolist(), strict=True))
        locator._rows_at = {place: [now[row] for row in rows] for place, rows in answers.items()}
        return locator

    def _search(self, places: Array) -> list[list[int]]:
        outlines = self.crowns.outlines
        rows = outlines.near(Bounds(*places.min(axis=0), *places.max(axis=0)))
        if len(rows) > _FEW_CROWNS:
            rows = rows[_shares_a_cell(outlines.boxes.take(rows, axis=0), places)]
        tree = shapely.STRtree(outlines.shapes(rows))
        found: list[list[int]] = [[] for _ in places]
        for place, hit in tree.query(shapely.points(places), "intersects").T:
            found[place].append(int(rows[hit]))
        return found


def _shares_a_cell(boxes: Array, places: Array) -> Array:
    """A rough sieve, far quicker than a search: a summed-area table counts places in each box."""
    corner, cell = places.min(axis=0), max(np.ptp(places, axis=0).max() / _CELLS, 1.0)

    def cells(values: Array, axis: int) -> Array:
        return np.asarray(((values - corner[axis]) / cell).clip(0, _CELLS).astype(np.intp))

    x, y = cells(places[:, 0], 0) + 1, cells(places[:, 1], 1) + 1
    before = np.zeros((_CELLS + 2, _CELLS + 2), np.int32)
    before[x, y] = 1
    before = before.cumsum(0, np.int32).cumsum(1, np.int32)
    west, south, east, north = (cells(boxes[:, side], side % 2) + side // 2 for side in range(4))
    return np.asarray(
        before[east, north] - before[west, north] > before[east, south] - before[west, south]
    )
