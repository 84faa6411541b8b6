"""Calibration for trees under other crowns: the semi-individual-tree approach.

Each crown is taken to hold what the most similar crowns in the field plots hold: no stem, one or
several, of any species (Breidenbach et al. 2010). Here that is reckoned per square metre of growing
space: the stems in a gap belong to the crowns around it, and a closed stand has no such stems.
"""

from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.inventory.sums import PER_HECTARE, SUMS, with_total

_NEIGHBOURS, _FEWEST_NEIGHBOURS = 20, 3
# These count as equally unlike: a step in log height, one in log area, and another species.
_HEIGHT_STEP, _AREA_STEP = 0.15, 1.0
_MOST_HEIGHT_STEPS = 2  # a young stand learns nothing from the crowns of an old one
_LOWEST = 5.0  # m; shrubs of any height are alike
_KINDS_PER_STEP = 3
_CHUNK_CELLS = 2_000_000
_CROWNS_AROUND = 7  # with itself, from which a crown's canopy closure is judged
_WIDEST_MARGIN = 1.5  # m beyond a crown; more is open ground
_CHUNK_ROWS = 100_000


def growing_space(x: Array, y: Array, area: Array) -> Array:
    """Each crown's area with its share of the gaps around it, in m²."""
    from scipy.spatial import KDTree

    tops, space = np.column_stack([x, y]), np.array(area, np.float32)
    index = KDTree(tops, balanced_tree=False, compact_nodes=False)
    for start in range(0, len(x) if len(x) >= _CROWNS_AROUND else 0, _CHUNK_ROWS):
        part = slice(start, start + _CHUNK_ROWS)
        distance, near = index.query(tops[part], _CROWNS_AROUND)
        ground = np.pi * distance[:, -1] ** 2 * _CROWNS_AROUND / (_CROWNS_AROUND - 1)
        openness = np.maximum(ground / area[near].sum(axis=1).clip(1e-6), 1)
        widest = np.pi * (np.sqrt(area[part] / np.pi) + _WIDEST_MARGIN) ** 2
        space[part] = np.minimum(area[part] * openness, widest)
    return space


def traits_of(species: Array, height: Array, area: Array) -> Array:
    """(crowns, 3) small integers. Crowns alike in them are imputed once, together."""
    tallness = np.log(np.fmax(height, _LOWEST)) / _HEIGHT_STEP
    size = np.log(np.maximum(area, 1)) / _AREA_STEP
    steps = (np.rint(_KINDS_PER_STEP * values).clip(0, 255) for values in (tallness, size))
    return np.stack([species, *steps], axis=1, dtype=np.int32, casting="unsafe")


def kinds_of(traits: Array) -> tuple[Array, Array]:
    """The distinct traits, and each crown's row among them."""
    codes, kind = np.unique(traits @ np.array([2**16, 2**8, 1]), return_inverse=True)
    return np.column_stack([codes >> 16, codes >> 8 & 255, codes & 255]), kind


@dataclass(frozen=True)
class Reference:
    """The crowns that reach into complete plots, one row each."""

    traits: Array
    inside: Array  # the share of it that is in the plot
    area: Array  # m² of growing space inside the plot
    field: Array  # (crowns, species, sums) of the measured stems
    own: Array  # the same of each crown's one estimated stem, if its top is in the plot
    unit: Array  # the plot, or the quarter of a plot, that is left out together

    def take(self, rows: Array) -> "Reference":
        return Reference(*(values[rows] for values in vars(self).values()))

    def per_square_metre(self, kinds: Array) -> tuple[Array, Array]:
        """(kinds, species, sums), and which kinds have like crowns in the plots at all.

        Stems of a reference crown's own species become stems of the species of the crown at hand.
        """
        from scipy.sparse import csr_array

        found = np.zeros((len(kinds), *self.field.shape[1:]))
        own = np.arange(len(self.area)), self.traits[:, 0]
        same, others = self.field[own], self.field.copy()
        others[own] = 0
        covered, step = np.zeros(len(kinds), bool), _CHUNK_CELLS // max(len(self.area), 1) + 1
        for start in range(0, len(kinds) if len(self.area) else 0, step):
            part = slice(start, start + step)
            near = self._neighbours(kinds[part])
            covered[part] = near @ self.inside >= _FEWEST_NEIGHBOURS
            weights = csr_array(near * (covered[part] / (near @ self.area).clip(1e-9))[:, None])
            found[part] = (weights @ others.reshape(len(self.area), -1)).reshape(found[part].shape)
            found[start + np.arange(len(near)), kinds[part, 0]] += weights @ same
        return found, covered

    def _neighbours(self, kinds: Array) -> Array:
        other, taller, larger = (kinds[:, [at]] - self.traits[:, at] for at in range(3))
        distance = (taller**2 + larger**2) / _KINDS_PER_STEP**2 + (other != 0)
        distance[np.abs(taller) > _MOST_HEIGHT_STEPS * _KINDS_PER_STEP] = np.inf
        last = min(_NEIGHBOURS, len(self.area)) - 1
        farthest = np.partition(distance, last, axis=1)[:, [last]]
        return np.asarray((distance <= farthest) & np.isfinite(distance))


@dataclass(frozen=True)
class PlotCheck:
    """Sums per hectare, (units, species + 1, sums), each unit estimated from the others."""

    names: list[str]
    hectares: Array
    field: Array
    mapped: Array
    calibrated: Array

    def totals(self, name: str) -> tuple[Array, Array, Array]:
        """One sum of all species: in the field, of the crowns alone, and calibrated."""
        at = SUMS.index(name)
        return self.field[:, -1, at], self.mapped[:, -1, at], self.calibrated[:, -1, at]

    def mean_errors(self, name: str) -> tuple[float, float]:
        """The mean absolute error as a share of the field's: uncalibrated, and calibrated."""
        field, *estimates = self.totals(name)
        known = field > 0
        mapped, calibrated = (np.abs(values[known] / field[known] - 1) for values in estimates)
        return (float(mapped.mean()), float(calibrated.mean())) if known.any() else (np.nan, np.nan)

    def intervals(
        self, figures: dict[str, Array], hectares: Array
    ) -> dict[str, tuple[Array, Array]]:
        """95 %, from the errors on the units left out, with a variance in step with the figure.

        They widen for stands smaller than a unit. They do not narrow for larger ones, whose error
        is mostly that of plots which are not quite like them.
        """
        from scipy.special import stdtrit

        quantile = stdtrit(len(self.names), 0.975)
        smallness = np.maximum(self.hectares.mean() / hectares.clip(1e-9), 1)[:, None]
        intervals = {}
        for figure, (name, factor) in PER_HECTARE.items():
            field, ours = (factor * v[..., SUMS.index(name)] for v in (self.field, self.calibrated))
            dispersion = ((ours - field) ** 2).sum(0) / ((ours + field) / 2).sum(0).clip(1e-9)
            half = quantile * np.sqrt(dispersion * figures[figure] * smallness)
            intervals[figure] = np.maximum(figures[figure] - half, 0), figures[figure] + half
        return intervals


def leave_one_out(reference: Reference, names: list[str], hectares: Array) -> PlotCheck:
    sums = []
    for unit in range(len(names)):
        held, rest = reference.take(reference.unit == unit), reference.take(reference.unit != unit)
        kinds, kind = kinds_of(held.traits)
        density, covered = rest.per_square_metre(kinds)
        imputed = np.tensordot(np.bincount(kind, held.area, len(kinds)), density, 1)
        calibrated = imputed + held.own[~covered[kind]].sum(axis=0)
        sums.append([held.field.sum(axis=0), held.own.sum(axis=0), calibrated])
    per_hectare = np.array(sums) / hectares[:, None, None, None]
    return PlotCheck(names, hectares, *(with_total(per_hectare[:, at]) for at in range(3)))
