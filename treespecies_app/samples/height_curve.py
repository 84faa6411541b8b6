"""Tree height from stem diameter."""

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.field import FieldTrees

_BREAST_HEIGHT = 1.3
_TREES_FOR_A_CURVE = 10


def estimate_heights(trees: FieldTrees) -> Array:
    """Measured heights, with gaps filled from a Näslund curve through the trees that have both."""
    known = (trees.height > _BREAST_HEIGHT + 1) & (trees.diameter > 0)
    if known.sum() < _TREES_FOR_A_CURVE or np.ptp(trees.diameter[known]) == 0:
        return trees.height
    diameter = trees.diameter[known]
    straightened = diameter / np.sqrt(trees.height[known] - _BREAST_HEIGHT)
    slope, intercept = np.polyfit(diameter, straightened, 1)
    if slope <= 0 or intercept <= 0:  # the curve would not rise with the diameter
        return trees.height
    curve = _BREAST_HEIGHT + (trees.diameter / (intercept + slope * trees.diameter)) ** 2
    return np.where(np.isnan(trees.height), curve, trees.height)
