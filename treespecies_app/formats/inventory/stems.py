"""Trees with several stems, of which the thickest stands for the tree."""

import math

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.field import FieldTrees

_WIDEST_STOOL_M = 3.0
_SHRINKING = 0.9  # a tree that is measured again keeps at least this share of its diameter
_MOST_COMPARED = 50


def stem_names(trees: FieldTrees, tags: Array, stems: Array | None, dates: Array | None) -> Array:
    """What tells a stem from the others of its tree, so that none is taken for a repeated record.

    Without a column of stems, a further row of the same tag and date is a stem if it is thinner.
    """
    if stems is not None:
        pairs = zip(tags, stems, strict=True)
        return np.array([tag and f"{tag}\0{stem}" for tag, stem in pairs], object)
    names = tags.copy()
    thickest: dict[object, int] = {}
    for row, (tag, diameter) in enumerate(zip(tags, trees.diameter.tolist(), strict=True)):
        key = trees.plot[row], tag, None if dates is None else dates[row]
        first = thickest.setdefault(key, row)
        if tag and diameter < _SHRINKING * trees.diameter[first] and _near(trees, row, first):
            names[row] = f"{tag}\0{diameter}"
        elif diameter > trees.diameter[first]:
            thickest[key] = row
    return np.asarray(names)


def lesser_stems(trees: FieldTrees, tags: Array, in_use: Array) -> Array:
    """Rows in use that have a thicker one of the same tag and species beside them."""
    lesser = np.zeros(len(trees), bool)
    main: dict[object, list[int]] = {}
    order = np.lexsort((-np.nan_to_num(trees.height), -np.nan_to_num(trees.diameter)))
    for row in order[(in_use & (tags != ""))[order]].tolist():
        thicker = main.setdefault((trees.plot[row], tags[row]), [])
        lesser[row] = any(
            _near(trees, row, other) and trees.species[row] in ("", trees.species[other])
            for other in thicker[-_MOST_COMPARED:]
        )
        thicker += [row] * (not lesser[row])
    return lesser


def _near(trees: FieldTrees, one: int, other: int) -> bool:
    apart = math.hypot(trees.x[one] - trees.x[other], trees.y[one] - trees.y[other])
    return apart < _WIDEST_STOOL_M
