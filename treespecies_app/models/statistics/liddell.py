"""Liddell's (1983) exact test of whether one of two models is right more often."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from treespecies_app.core.arrays import Array


@dataclass(frozen=True)
class LiddellTest:
    """Only the crowns on which exactly one model is right tell the two apart."""

    both: int
    only_first: int
    only_second: int
    neither: int
    ratio: float  # `only_first` over `only_second`, NaN if both are 0
    low: float  # the ratio's 95 % interval
    high: float
    p: float  # two-sided


def liddell_test(first_right: Array, second_right: Array) -> LiddellTest:
    neither, s, r, both = np.bincount(2 * first_right + second_right, minlength=4).tolist()
    most, fewest = max(r, s), min(r, s)
    tail = special.fdtrc(2 * (fewest + 1), 2 * most, most / (fewest + 1)) if most else 1
    low = r / ((s + 1) * special.fdtri(2 * (s + 1), 2 * r, 0.975)) if r else 0
    high = (r + 1) * special.fdtri(2 * (r + 1), 2 * s, 0.975) / s if s else math.inf
    ratio = r / s if s else math.inf if r else math.nan
    return LiddellTest(
        both, r, s, neither, ratio, float(low), float(high), min(1.0, 2 * float(tail))
    )
