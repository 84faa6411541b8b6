"""Labels from polygons of stands."""

from dataclasses import replace

import numpy as np
import shapely
from shapely.affinity import translate

from treespecies_app.core.field import FieldTrees
from treespecies_app.core.settings.labels import LabelSettings
from treespecies_app.samples.locate import Locator
from treespecies_app.samples.matching import Matches, match_trees


def match_trees_and_stands(trees: FieldTrees, locator: Locator, settings: LabelSettings) -> Matches:
    """A crown takes its stem; failing that, the smallest stand that holds its top."""
    if trees.outline is None:
        return match_trees(trees, locator, settings)
    stems, stands = np.flatnonzero(trees.outline == ""), np.flatnonzero(trees.outline != "")
    matched, crowns = match_trees(trees.take(stems), locator, settings), locator.crowns
    shapes = shapely.from_wkb(trees.outline[stands])
    rows, owners = [matched.rows], [stems[matched.tree]]
    crown_of_tree = np.full(len(trees), -1, np.int64)
    crown_of_tree[stems] = matched.crown_of_tree
    tops = shapely.STRtree(shapely.points(crowns.x, crowns.y))
    for place in np.argsort(shapely.area(shapes), kind="stable"):
        stand = stands[place]
        shape = translate(shapes[place], trees.x[stand], trees.y[stand])
        inside = np.sort(tops.query(shape, "intersects"))
        rows.append(inside)
        owners.append(np.full(len(inside), stand))
        crown_of_tree[stand] = inside[0] if len(inside) else -1
    chosen, first = np.unique(np.concatenate(rows), return_index=True)
    of_stem = np.minimum(first, len(matched.rows))
    return replace(
        matched,
        rows=chosen,
        tree=np.concatenate(owners)[first],
        distance=np.append(matched.distance, np.nan)[of_stem],
        height_difference=np.append(matched.height_difference, np.nan)[of_stem],
        crown_of_tree=crown_of_tree,
        stem_tree=stems[matched.stem_tree],
    )
