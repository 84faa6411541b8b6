"""Tree tops: local maxima in a circle that grows with the tree (Nguyen 2019, section 2.3)."""

import numpy as np
from numba import njit

from treespecies_app.canopy.crown_radius import by_breadth, crown_radii
from treespecies_app.canopy.filters import dilate
from treespecies_app.canopy.plan import USUAL_WINDOW, CrownPlan
from treespecies_app.core.arrays import Array
from treespecies_app.core.settings.crowns import window_rows

_WINDOW_IN_RADII = 0.5, 1.5
_FAR_TALLER = 1.0  # times its own height more


def find_tops(canopy: Array, surface: Array, plan: CrownPlan) -> Array:
    """Rising cell numbers of the maxima of `surface`, in windows that suit the `canopy` height.

    Of equally high cells, the most northern, then western, wins.
    """
    peaks = np.flatnonzero((canopy >= plan.min_height) & (surface >= dilate(surface, 1)))
    heights, diameters = zip(*window_rows(plan.window), strict=True)
    radius = np.interp(canopy.ravel()[peaks], heights, diameters) / 2 / plan.cell
    tops = peaks[_dominate(surface, peaks, radius, np.zeros(len(peaks)))]
    if plan.crown_spread is None and plan.window == USUAL_WINDOW:
        # A broad tree's boughs are no tops; a tree at the foot of a far taller one is.
        height = canopy.ravel()[tops].astype(np.float64)
        radius = crown_radii(canopy, tops, plan.crown_edge, plan.max_radius / plan.cell)
        radius = by_breadth(radius, height, plan.cell, _WINDOW_IN_RADII)
        overtopped = ~_dominate(surface, tops, radius, _FAR_TALLER * height)
        tops = tops[overtopped | _dominate(surface, tops, radius, 0 * height)]
    return tops


@njit(nogil=True, cache=True)
def _dominate(surface: Array, peaks: Array, radius: Array, allowance: Array) -> Array:
    rows, columns = surface.shape
    dominant = np.ones(len(peaks), np.bool_)
    for i, peak in enumerate(peaks):
        row, column = divmod(peak, columns)
        own = surface[row, column] + allowance[i]
        reach, limit = max(int(radius[i]), 1), max(radius[i] ** 2, 2)
        for r in range(max(row - reach, 0), min(row + reach + 1, rows)):
            for c in range(max(column - reach, 0), min(column + reach + 1, columns)):
                higher = surface[r, c] > own or (surface[r, c] == own and r * columns + c < peak)
                if higher and (r - row) ** 2 + (c - column) ** 2 <= limit:
                    dominant[i] = False
    return dominant
