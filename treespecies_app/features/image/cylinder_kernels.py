"""Statistics of the returns in cylinders. Returns come sorted by height, and binned by place.

Bins are 1 m. The three `radii` come widest first, and each cylinder is picked from the one before.
"""

import numpy as np
from numba import njit

from treespecies_app.core.arrays import Array
from treespecies_app.features.moments import quantile

PERCENTILES = (10, 20, 30, 40, 50, 60, 70, 80, 90, 95)
_RINGS = 3
HEIGHT_STATISTICS = 9 + len(PERCENTILES)


@njit(nogil=True, cache=True)
def peak_counts(
    xy: Array, bins: Array, members: Array, starts: Array, width: int, radii: Array
) -> Array:
    """For each return, in how many of the three radii it is the highest."""
    counts = np.zeros(len(xy))
    for point in range(len(xy)):
        for radius in radii[::-1]:
            highest, reach = True, int(np.ceil(radius))
            for row in range(-reach, reach + 1):
                centre = bins[point] + row * width
                for place in range(starts[centre - reach], starts[centre + reach + 1]):
                    other = members[place]
                    dx, dy = xy[other, 0] - xy[point, 0], xy[other, 1] - xy[point, 1]
                    if other > point and dx * dx + dy * dy <= radius * radius:
                        highest = False
                        break
            if not highest:
                break
            counts[point] += 1
    return counts


@njit(nogil=True, cache=True)
def describe_cylinders(
    returns: Array,
    near: Array,
    centres: Array,
    radii: Array,
    heights: Array,
    means: Array,
    spreads: Array,
) -> None:
    """`returns` has x, y, height and further values; `near` lists candidates from low to high.

    Adds to each centre's `heights` the mean over the radii, and fills per radius the `means` of
    the further values (and last the count) and the covariance `spreads` of x, y and height.
    """
    inside = np.empty((len(near), 6))
    for number in range(len(centres)):
        x, y, count = returns[centres[number], 0], returns[centres[number], 1], 0
        for point in near:
            dx, dy = returns[point, 0] - x, returns[point, 1] - y
            if dx * dx + dy * dy <= radii[0] ** 2:
                inside[count, 0], inside[count, 1] = dx, dy
                for column in range(2, 6):
                    inside[count, column] = returns[point, column]
                count += 1
        for ring in range(_RINGS):
            kept = count if ring == 0 else 0
            for point in range(kept, count):
                if inside[point, 0] ** 2 + inside[point, 1] ** 2 <= radii[ring] ** 2:
                    for column in range(6):
                        inside[kept, column] = inside[point, column]
                    kept += 1
            count = kept
            _moments(inside, count, means[number, ring], spreads[number, ring])
            _add_heights(inside[:count, 2], heights[number])


@njit(nogil=True, cache=True, fastmath=True)
def _moments(inside: Array, count: int, means: Array, spread: Array) -> None:
    totals = np.zeros(6)
    products = np.zeros((3, 3))
    for point in range(count):
        for column in range(6):
            totals[column] += inside[point, column]
        for i in range(3):
            for j in range(3):
                products[i, j] += inside[point, i] * inside[point, j]
    for i in range(3):
        means[i] = totals[3 + i] / count
        for j in range(3):
            spread[i, j] = products[i, j] / count - totals[i] * totals[j] / count**2
    means[3] = count


@njit(nogil=True, cache=True, fastmath=True)
def _add_heights(z: Array, total: Array) -> None:
    count, mean, median = len(z), z.mean(), quantile(z, 0.5)
    from_median = from_mean = second = third = fourth = 0.0
    for value in z:
        off = value - mean
        from_median += abs(value - median)
        from_mean += abs(off)
        second, third, fourth = second + off * off, third + off**3, fourth + off**4
    second /= count
    skewness = third / count / second**1.5 if second > 1e-12 else 0.0
    kurtosis = fourth / count / second**2 if second > 1e-12 else 0.0
    deviations = np.sqrt(second), _median_deviation(z, median), from_median / count
    found = (z[0], z[count - 1], mean, *deviations, from_mean / count, skewness, kurtosis)
    for column in range(len(found)):
        total[column] += found[column] / _RINGS
    for column in range(len(PERCENTILES)):
        total[len(found) + column] += quantile(z, PERCENTILES[column] / 100) / _RINGS


@njit(nogil=True, cache=True)
def _median_deviation(z: Array, median: float) -> float:
    """Walks outwards from the median of sorted heights, so that deviations come in order."""
    low, high = len(z) // 2 - 1, len(z) // 2
    before = last = 0.0
    for _ in range(len(z) // 2 + 1):
        before = last
        if low < 0 or (high < len(z) and z[high] - median <= median - z[low]):
            last, high = z[high] - median, high + 1
        else:
            last, low = median - z[low], low - 1
    return last if len(z) % 2 else (before + last) / 2
