"""Tree tops: local maxima in a circle that grows with the tree (Nguyen 2019, section 2.3)."""

import numpy as np
from numba import njit

from treespecies_app.canopy.filters import dilate
from treespecies_app.canopy.plan import CrownPlan
from treespecies_app.core.arrays import Array
from treespecies_app.core.settings.crowns import window_rows


def find_tops(canopy: Array, surface: Array, plan: CrownPlan) -> Array:
    """Rising cell numbers of the maxima of `surface`, in windows that suit the `canopy` height.

    Of equally high cells, the most northern, then western, wins.
    """
    peaks = np.flatnonzero((canopy >= plan.min_height) & (surface >= dilate(surface, 1)))
    heights, diameters = zip(*window_rows(plan.window), strict=True)
    radius = np.interp(canopy.ravel()[peaks], heights, diameters) / 2 / plan.cell
    return peaks[_dominate(surface, peaks, radius)]


@njit(nogil=True, cache=True)
def _dominate(surface: Array, peaks: Array, radius: Array) -> Array:
    rows, columns = surface.shape
    dominant = np.ones(len(peaks), np.bool_)
    for i, peak in enumerate(peaks):
        row, column = divmod(peak, columns)
        own, reach, limit = surface[row, column], max(int(radius[i]), 1), max(radius[i] ** 2, 2)
        for r in range(max(row - reach, 0), min(row + reach + 1, rows)):
            for c in range(max(column - reach, 0), min(column + reach + 1, columns)):
                higher = surface[r, c] > own or (surface[r, c] == own and r * columns + c < peak)
                if higher and (r - row) ** 2 + (c - column) ** 2 <= limit:
                    dominant[i] = False
    return dominant
