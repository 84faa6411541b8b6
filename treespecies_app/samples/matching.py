"""Pairs field trees with crowns (Nguyen 2019, equation 2)."""

from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.field import FieldTrees
from treespecies_app.core.settings.labels import LabelSettings
from treespecies_app.samples.height_curve import estimate_heights
from treespecies_app.samples.locate import Locator

# Measuring error and growth since the inventory explain a difference of this many metres.
_HARMLESS_GAP = 4.0


@dataclass(frozen=True)
class Matches:
    """`rows` to `height_difference` have one entry per matched crown, sorted by row."""

    rows: Array
    tree: Array
    distance: Array
    height_difference: Array  # field minus crown; NaN where the height was not measured
    crown_of_tree: Array  # per tree: the crown it labels, or -1
    stem_tree: Array  # with `stem_row`: every stem inside a crown, matched or not
    stem_row: Array


def match_trees(trees: FieldTrees, locator: Locator, settings: LabelSettings) -> Matches:
    """Give each crown its best stem, and each stem at most one crown.

    Stems with a height, measured or estimated from the diameter, rank by equation 2. Those with
    only a diameter follow, thickest first, and then the rest by distance. Stems far shorter than
    the crown belong to the understorey, and never label it.
    """
    crowns = locator.crowns
    stem, row = locator.pairs(trees.x, trees.y)
    distance = np.hypot(trees.x[stem] - crowns.x[row], trees.y[stem] - crowns.y[row])
    gap = estimate_heights(trees)[stem] - crowns.height[row]
    misfit = np.sqrt(distance**2 + settings.height_weight * gap**2)
    diameter = np.nan_to_num(trees.diameter[stem])
    order = np.lexsort((row, stem, distance, -diameter, np.nan_to_num(misfit, nan=np.inf)))
    allowed = np.maximum(crowns.height[row] * (1 - settings.min_stem_height / 100), _HARMLESS_GAP)
    order = order[~(-gap > allowed)[order]]

    crown_of_tree = np.full(len(trees), -1, np.int64)
    pair_of_row: dict[int, int] = {}
    for pair, tree, crown in zip(
        *(a.tolist() for a in (order, stem[order], row[order])), strict=True
    ):
        if crown not in pair_of_row and crown_of_tree[tree] < 0:
            pair_of_row[crown], crown_of_tree[tree] = pair, crown
    chosen = np.array([pair_of_row[crown] for crown in sorted(pair_of_row)], np.int64)
    difference = trees.height[stem[chosen]] - crowns.height[row[chosen]]
    return Matches(
        row[chosen], stem[chosen], distance[chosen], difference, crown_of_tree, stem, row
    )
