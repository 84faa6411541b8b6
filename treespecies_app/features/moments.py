"""Statistics that several feature sets share, defined as in lidR."""

import numpy as np
from numba import njit

from treespecies_app.core.arrays import Array

# Spread and shape need this many returns; a crown with fewer has those features missing.
FEWEST_RETURNS = 4


@njit(nogil=True, cache=True, error_model="numpy")
def describe(values: Array, out: Array) -> None:
    """Write the maximum, mean, sample deviation, skewness and (plain, not excess) kurtosis."""
    count, total, highest = len(values), 0.0, -np.inf
    for value in values:
        total, highest = total + value, max(highest, value)
    mean, m2, m3, m4 = total / count, 0.0, 0.0, 0.0
    out[0], out[1] = highest, mean
    if count < FEWEST_RETURNS:
        return
    for value in values:
        d = value - mean
        m2, m3, m4 = m2 + d * d, m3 + d * d * d, m4 + d * d * d * d
    out[2] = np.sqrt(m2 / (count - 1))
    out[3], out[4] = m3 / count / (m2 / count) ** 1.5, count * m4 / (m2 * m2)


@njit(nogil=True, cache=True)
def quantile(ordered: Array, share: float) -> float:
    """Linear between the order statistics, which is R's default."""
    position = (len(ordered) - 1) * share
    below = int(position)
    low, high = np.float64(ordered[below]), np.float64(ordered[min(below + 1, len(ordered) - 1)])
    return float(low + (position - below) * (high - low))


def group_numbers(offsets: Array) -> Array:
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def group_means(group: Array, values: Array, groups: int) -> Array:
    counts = np.bincount(group, minlength=groups)
    return np.bincount(group, values, groups) / np.where(counts > 0, counts, np.nan)


def sorted_quantiles(values: Array, offsets: Array, shares: Array) -> Array:
    """(groups, shares), linear between the values, which must rise within each group."""
    found = np.full((len(offsets) - 1, len(shares)), np.nan)
    filled = np.diff(offsets) > 0
    first, last = offsets[:-1][filled, None], offsets[1:][filled, None] - 1
    past, below = np.modf((last - first) * shares)
    below = first + below.astype(np.int64)
    found[filled] = values[below] * (1 - past) + values[np.minimum(below + 1, last)] * past
    return found
