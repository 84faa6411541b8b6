"""A map's accuracy and its classes' true shares, from a stratified random sample (Olofsson 2014).

Crowns differ in area, so each figure is a ratio of two estimated totals (Stehman 2014). With equal
areas that gives Olofsson's estimates. His symmetric intervals are too narrow for a rare species, so
each stratum gets a Korn-Graubard interval, and these are joined by their margins (MOVER).
"""

from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.learning import Estimate

_UNDEFINED = Estimate(np.nan, np.nan, np.nan)


def allocate(sizes: Array, total: int) -> Array:
    """Crowns to draw per class: half of them evenly, so that rare classes get enough."""
    wanted = sizes / sizes.sum() + (sizes > 0) / np.count_nonzero(sizes)
    counts = np.minimum(sizes, 2)
    for _ in range(min(total, sizes.sum()) - counts.sum()):
        counts[np.argmax(np.where(counts < sizes, wanted / (counts + 0.5), -1))] += 1
    return counts


def draw_sample(mapped: Array, total: int, seed: int) -> Array:
    """Rows in random order, so that any first part of them is a fair sample too."""
    random, counts = np.random.default_rng(seed), allocate(np.bincount(mapped), total)
    parts = [random.choice(np.flatnonzero(mapped == k), n, False) for k, n in enumerate(counts)]
    return random.permutation(np.concatenate(parts))


@dataclass(frozen=True)
class CheckedSample:
    """Every mapped class has at least one checked crown."""

    mapped: Array  # the class on the map, which is the stratum
    reference: Array  # the true class
    area: Array
    stratum_crowns: Array  # per class, on the whole map
    stratum_area: Array

    def overall(self) -> Estimate:
        return self._total(self.mapped == self.reference, self.stratum_area)

    def share(self, code: int) -> Estimate:
        return self._total(self.reference == code, self.stratum_area)

    def user(self, code: int) -> Estimate:
        return self._total(self.reference == code, self.stratum_area * self._is(code))

    def producer(self, code: int) -> Estimate:
        """The interval holds each p for which found x (1 - p) - missed x p may be zero."""
        parts = self._strata(self.reference == code)
        true_area = parts[0] * self.stratum_area
        if not true_area.any():
            return _UNDEFINED
        value = float(true_area[code] / true_area.sum())
        tried = np.append(np.linspace(0, 1, 1001), value)
        _, low, high = _weighted_sum((self._is(code) - tried[:, None]) * self.stratum_area, *parts)
        possible = np.append(tried[(low <= 0) & (high >= 0)], value)
        return Estimate(value, float(possible.min()), float(possible.max()))

    def _is(self, code: int) -> Array:
        return np.asarray(np.arange(len(self.stratum_area)) == code)

    def _total(self, part: Array, areas: Array) -> Estimate:
        """The share of `areas`, one per stratum, that is `part`."""
        if not areas.any():
            return _UNDEFINED
        found = _weighted_sum(areas / areas.sum(), *self._strata(part))
        return Estimate(*np.clip(found, 0, 1).tolist())

    def _strata(self, part: Array) -> tuple[Array, Array, Array]:
        """Each stratum's share that is `part`, and the ends of its interval."""
        drawn, area, squares, found = (
            np.bincount(self.mapped, values, len(self.stratum_area))
            for values in (None, self.area, self.area**2, self.area * part)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            share = np.nan_to_num(found / area)
            # Crowns of unequal area count as fewer (Kish), and a stratum drawn whole is certain.
            effective = area**2 / squares / np.maximum(1 - drawn / self.stratum_crowns, 0)
        hits, misses = (np.nan_to_num(effective, posinf=0) * each for each in (share, 1 - share))
        from scipy.special import betaincinv

        low, high = betaincinv(hits, misses + 1, 0.025), betaincinv(hits + 1, misses, 0.975)
        sure = ~np.isfinite(effective)
        return (
            share,
            np.where(sure | (hits <= 0), share, low),
            np.where(sure | (misses <= 0), share, high),
        )


def _weighted_sum(
    weights: Array, share: Array, low: Array, high: Array
) -> tuple[Array, Array, Array]:
    """The sum over the last axis, with the strata's margins added in quadrature on each side."""
    margins = weights * (low - share), weights * (high - share)
    down, up = (np.linalg.norm(side(*margins), axis=-1) for side in (np.minimum, np.maximum))
    total = weights @ share
    return total, total - down, total + up
