"""The peaks of the network's centres that stand for crowns, each with its box."""

from typing import NamedTuple

import numpy as np
from numba import njit

from treespecies_app.canopy.network.maps import CrownMaps
from treespecies_app.core.arrays import Array

_FAINT = 0.5  # share of the threshold, down to which a peak may have canopy that is left over
_SAME_TREE = 0.35  # IoU of two boxes


class Peaks(NamedTuple):
    """In reading order. Lengths are cells."""

    cells: Array  # row and column
    boxes: Array  # west, north, east and south, from the peak
    score: Array
    seen: Array  # in a photograph

    def take(self, rows: Array) -> "Peaks":
        return Peaks(*(values[rows] for values in self))


def find_peaks(maps: CrownMaps, threshold: float, with_faint: bool, farthest: float) -> Peaks:
    """Those under `threshold` are faint. `farthest` limits the boxes."""

    def peaks_of(own: CrownMaps, lowest: float) -> Peaks:
        cells, boxes = _peaks(own.centre, own.sides, lowest, farthest)
        score = own.centre[tuple(cells.T)]
        seen = score < 0 if maps.photographed is None else maps.photographed[tuple(cells.T)]
        return Peaks(cells, boxes, score, seen)

    peaks = peaks_of(maps, threshold * _FAINT if with_faint else threshold)
    # A photograph's faint peaks are mostly false. The trees that it hides in shade are those
    # that the heights alone are sure of, so these take their place.
    peaks = peaks.take(_distinct(*peaks[:3]) & ((peaks.score >= threshold) | ~peaks.seen))
    if not (with_faint and maps.of_heights):
        return peaks
    shaded = peaks_of(maps.of_heights, threshold)
    shaded = shaded.take(shaded.seen)
    shaded = shaded._replace(score=shaded.score * threshold, seen=~shaded.seen)
    peaks = Peaks(*map(np.concatenate, zip(peaks, shaded, strict=True)))
    peaks = peaks.take(np.lexsort(peaks.cells.T[::-1]))
    return peaks.take(_distinct(*peaks[:3]))


@njit(nogil=True, cache=True)
def _peaks(centre: Array, sides: Array, threshold: float, farthest: float) -> tuple[Array, Array]:
    """Local maxima, and around each the mean box of its nine cells, relative to the peak."""
    rows, columns = centre.shape
    peaks = np.empty(((rows // 2 + 1) * (columns // 2 + 1), 2), np.int64)
    boxes, count = np.empty((len(peaks), 4)), 0
    for row in range(rows):
        for column in range(columns):
            own = centre[row, column]
            if own < threshold:
                continue
            highest = True
            for r in range(max(row - 1, 0), min(row + 2, rows)):
                for c in range(max(column - 1, 0), min(column + 2, columns)):
                    earlier = r < row or (r == row and c < column)
                    highest &= centre[r, c] < own if earlier else centre[r, c] <= own
            if not highest:
                continue
            boxes[count], total = 0, 0.0
            for r in range(max(row - 1, 0), min(row + 2, rows)):
                for c in range(max(column - 1, 0), min(column + 2, columns)):
                    weight = centre[r, c] ** 2
                    for k in range(4 if weight > 0 else 0):
                        side = sides[k, r, c] * (1 if k > 1 else -1)
                        boxes[count, k] += weight * (side + (r - row if k % 2 else c - column))
                    total += weight
            for k in range(4):
                side = min(max(boxes[count, k] / total * (1 if k > 1 else -1), 0.5), farthest)
                boxes[count, k] = side if k > 1 else -side
            peaks[count, 0], peaks[count, 1], count = row, column, count + 1
    return peaks[:count], boxes[:count]


@njit(nogil=True, cache=True)
def _distinct(peaks: Array, boxes: Array, score: Array) -> Array:
    """Drop the weaker of two like boxes, whatever befalls the stronger, so effects stay local."""
    kept = np.ones(len(peaks), np.bool_)
    for i in range(len(peaks)):
        a = boxes[i]
        for j in range(i + 1, len(peaks)):
            down, right = peaks[j, 0] - peaks[i, 0], peaks[j, 1] - peaks[i, 1]
            if down > a[3] - a[1]:
                break
            if abs(right) > a[2] - a[0]:
                continue
            b = boxes[j]
            wide = max(min(a[2], b[2] + right) - max(a[0], b[0] + right), 0)
            common = wide * max(min(a[3], b[3] + down) - max(a[1], b[1] + down), 0)
            both = (a[2] - a[0]) * (a[3] - a[1]) + (b[2] - b[0]) * (b[3] - b[1])
            if common > _SAME_TREE * (both - common):
                kept[j if score[j] <= score[i] else i] = False
    return kept
