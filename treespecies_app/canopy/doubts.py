"""Why a crown may be no tree. What is certainly none has been removed before."""

from collections.abc import Sequence

import numpy as np

from treespecies_app.canopy.network.decoding import THRESHOLD
from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import CrownEdit, Crowns
from treespecies_app.core.grid import Raster
from treespecies_app.core.points import BESIDE_STRUCTURE, DOUBTS
from treespecies_app.core.table import FeatureTable
from treespecies_app.core.tile import TileCrowns

_UPPER = 40  # returns, spread over the upper part of a crown
_RING = np.exp(2j * np.pi * np.arange(8) / 8)
_SMOOTH, _OPAQUE, _THIN = 0.2, 0.03, 0.2  # m; share of pulses that go on; m
_ATTACHED = "part of a building or a line"
_SMALL_CROWN, _SCRAP = 12.0, 4.0  # m²


def find_doubts(tile: TileCrowns) -> Array:
    """For each crown a place in `DOUBTS`."""
    doubt = np.zeros(len(tile.crowns))
    rows = np.flatnonzero(np.diff(tile.points.offsets) > 0)
    if len(rows):
        reasons = _reasons(tile, rows)
        doubt[rows] = np.select(reasons, list(range(1, len(DOUBTS))))
    return doubt


def _reasons(tile: TileCrowns, rows: Array) -> list[Array]:
    crowns, points, height = tile.crowns, tile.points.points, tile.points.height
    first, last = tile.points.offsets[:-1][rows], tile.points.offsets[1:][rows] - 1
    counts, tall, area = last - first + 1, crowns.height[rows], crowns.area[rows]
    upper = last[:, None] - (counts[:, None] * np.linspace(0, 0.7, _UPPER)).astype(np.int64)
    passes = points.return_number < points.return_count
    has_echoes = passes.mean() > 0.1
    is_opaque = passes[upper].mean(axis=1) < _OPAQUE
    is_shallow = tall - height[first] < 2
    spreads, upper = np.full((len(rows), 3), np.nan), upper[is_opaque | is_shallow]
    places = np.stack([points.x[upper], points.y[upper], points.z[upper]], axis=1)
    places -= places.mean(axis=2, keepdims=True)
    variances = np.linalg.eigvalsh(places @ places.transpose(0, 2, 1) / _UPPER)
    spreads[is_opaque | is_shallow] = np.sqrt(variances.clip(0))
    smooth = _SMOOTH * (2 if has_echoes else 0.5)
    top = crowns.x[rows] + 1j * crowns.y[rows]

    def highest_around(raster: Raster, radius: float, among: Array) -> Array:
        ring = top[among] + radius * _RING[:, None]
        return np.asarray(np.fmax.reduce(raster.at(ring.real, ring.imag)))

    at_rock, hangs = tall > 5, (tall - height[first] < tall / 5) & (tall > 25)
    at_rock[at_rock] = highest_around(tile.terrain, 4.0, at_rock) > points.z[last[at_rock]] - 1
    hangs[hangs] = height[first[hangs]] > np.nan_to_num(highest_around(tile.chm, 15.0, hangs)) + 15
    return [
        is_opaque & (counts >= 20) & (spreads[:, 0] < smooth) & (spreads[:, 1] > 0.8),
        (counts >= 5) & (spreads[:, 1] < _THIN) & (spreads[:, 2] > 1) & is_shallow,
        (points.classification[last] == BESIDE_STRUCTURE) & (area < _SMALL_CROWN),
        at_rock,
        hangs,
    ]


def are_scraps(crowns: Crowns, features: FeatureTable, edits: Sequence[CrownEdit]) -> Array:
    """Doubtful, and also too small or too faint for a tree; unless the user has made the crown."""
    doubt = features.column("doubt")
    scraps = (doubt == DOUBTS.index(_ATTACHED)) & (crowns.area < _SCRAP)
    if "score" in features.names:
        # A faint peak is a crown only on the trust that left-over canopy is trees.
        scraps |= (doubt > 0) & (features.column("score") < THRESHOLD)
    for x, y in (place for edit in edits for place in edit.places):
        scraps &= np.hypot(crowns.x - x, crowns.y - y) > 2
    return np.asarray(scraps)
