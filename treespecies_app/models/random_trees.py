"""Grows extremely randomised trees (Geurts et al. 2006).

Every feature is cut at once, which vectorises and is several times as fast as scikit-learn's way
of visiting only the tried ones.
"""

import numpy as np
from numba import njit

from treespecies_app.core.arrays import Array


@njit(nogil=True, cache=True, fastmath=True)
def _cut_all(
    matrix: Array, rows: Array, codes: Array, chance: Array, cuts: Array, below: Array
) -> None:
    """Fills a random cut within each feature's range, and each class's count up to it."""
    width, high = len(cuts), below[0]
    for j in range(width):
        cuts[j] = high[j] = matrix[rows[0], j]
    for row in rows:
        values = matrix[row]
        for j in range(width):
            # As sums these vectorise; a plain minimum and maximum take eight times as long.
            cuts[j] += min(values[j] - cuts[j], np.float32(0))
            high[j] += max(values[j] - high[j], np.float32(0))
    for j in range(width):
        cuts[j] += chance[j] * (high[j] - cuts[j])
    below.fill(0)
    for row in rows:
        values, counts = matrix[row], below[codes[row]]
        for j in range(width):
            counts[j] += np.float32(values[j] <= cuts[j])


@njit(nogil=True, cache=True, fastmath=True, error_model="numpy")
def _purest(
    below: Array, totals: Array, weights: Array, order: Array, draws: Array, tried: int, leaf: int
) -> int:
    """Of `tried` random features that vary, the one with the best cut by Gini's index, or -1."""
    best, chosen, rows = -1.0, -1, totals.sum()
    for place in range(len(order)):
        other = place + int(draws[place] * (len(order) - place - 1e-3))
        order[place], order[other] = order[other], order[place]
        count = left = left_squares = right = right_squares = 0.0
        for code in range(len(totals)):
            own = below[code, order[place]]
            low, high = own * weights[code], (totals[code] - own) * weights[code]
            count, left, right = count + own, left + low, right + high
            left_squares, right_squares = left_squares + low * low, right_squares + high * high
        if leaf <= count <= rows - leaf and left_squares / left + right_squares / right > best:
            best, chosen = left_squares / left + right_squares / right, order[place]
        tried -= count < rows
        if not tried:
            break
    return chosen


@njit(nogil=True, cache=True)
def grow_tree(
    matrix: Array,
    codes: Array,
    rows: Array,
    weights: Array,
    tried: int,
    leaf: int,
    chance: Array,
    starts: Array,
    features: Array,
    thresholds: Array,
    children: Array,
    shares: Array,
) -> int:
    """Fills the last four from `rows`, which it reorders, and returns the number of nodes.

    `weights` are those of the classes. Node n reads the random numbers in `chance` from the two
    places `starts[n]`. A leaf's feature is -1, and only a leaf has shares.
    """
    width, totals = matrix.shape[1], np.zeros(len(weights), np.float32)
    cuts, below = np.zeros(width, np.float32), np.zeros((len(weights), width), np.float32)
    order, spans, node, count = np.arange(width), np.zeros((len(features), 2), np.int64), 0, 1
    spans[0, 1] = len(rows)
    while node < count:
        start, stop = spans[node, 0], spans[node, 1]
        totals.fill(0)
        for row in rows[start:stop]:
            totals[codes[row]] += 1
        column = -1
        if stop - start >= 2 * leaf and totals[codes[rows[start]]] < stop - start:
            _cut_all(matrix, rows[start:stop], codes, chance[starts[node, 0] :], cuts, below)
            column = _purest(below, totals, weights, order, chance[starts[node, 1] :], tried, leaf)
        features[node] = column
        if column < 0:
            total = 0.0
            for code in range(len(totals)):
                total += totals[code] * weights[code]
            for code in range(len(totals)):
                shares[node, code] = totals[code] * weights[code] / total
        else:
            middle = start
            for i in range(start, stop):
                if matrix[rows[i], column] <= cuts[column]:
                    rows[i], rows[middle] = rows[middle], rows[i]
                    middle += 1
            thresholds[node], children[node, 0], children[node, 1] = cuts[column], count, count + 1
            spans[count, 0], spans[count, 1] = start, middle
            spans[count + 1, 0], spans[count + 1, 1] = middle, stop
            count += 2
        node += 1
    return count
