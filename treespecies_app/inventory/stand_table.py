"""The stand table: of the mapped crowns, and calibrated for the trees under them."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import Crowns
from treespecies_app.core.settings.inventory import Constants
from treespecies_app.core.stands import FIGURES, Stands, StandTable
from treespecies_app.inventory.equations import Stems
from treespecies_app.inventory.field_plots import Plot
from treespecies_app.inventory.hidden_trees import (
    PlotCheck,
    Reference,
    kinds_of,
    leave_one_out,
    traits_of,
)
from treespecies_app.inventory.stands import mapped_areas, members
from treespecies_app.inventory.sums import WIDTH, add_up, crown_cover, dominant_heights, figures_of

_FEWEST_WHOLE_PLOTS = 3  # with fewer, quarters of them are left out in turn
_CHUNK_ROWS = 100_000
_SLIVER_HA = 0.05  # one tree on so little of a stand would make any figure per hectare


@dataclass(frozen=True)
class MappedTrees:
    crowns: Crowns
    stems: Stems  # each crown's main stem
    species: tuple[str, ...]
    constants: list[Constants]  # of each species
    mapped: shapely.Geometry


@dataclass(frozen=True)
class Calibration:
    kind: Array  # of each crown
    space: Array  # each crown's growing space
    density: Array  # (kinds, species, sums) per square metre of it
    covered: Array  # which kinds have like crowns in the plots
    check: PlotCheck


def stand_tables(
    stands: Stands, trees: MappedTrees, calibration: Calibration | None, everything: bool = False
) -> list[StandTable]:
    """That of the crowns, then the calibrated one. A tree counts in each stand that holds its top.

    With `everything`, the one stand holds all trees without a search.
    """
    shapes, crowns, count = stands.outlines.shapes(), trees.crowns, len(trees.species)
    hectares = mapped_areas(shapes, trees.mapped) / 10_000
    whole = shapely.area(shapes) / 10_000
    ground = np.where(hectares < np.minimum(whole / 2, _SLIVER_HA), 0, hectares)
    sums, imputed = np.zeros((2, len(stands), count, WIDTH))
    cover, dominant = np.zeros((2, len(stands), count + 1))
    shares = np.full(len(stands), np.nan)
    held = [np.arange(len(crowns))] if everything else members(shapes, crowns.x, crowns.y)
    for at, rows in enumerate(held):
        species, area = trees.stems.species[rows], crowns.area[rows]
        sums[at] = _own_sums(trees, rows)
        cover[at] = crown_cover(area, species, count, ground[at])
        dominant[at] = dominant_heights(crowns.height[rows], species, count, hectares[at])
        if calibration and len(rows):
            areas = np.bincount(
                calibration.kind[rows], calibration.space[rows], len(calibration.covered)
            )
            kinds, unlike = np.flatnonzero(areas), ~calibration.covered[calibration.kind[rows]]
            imputed[at] = np.tensordot(areas[kinds], calibration.density[kinds], 1)
            imputed[at] += _own_sums(trees, rows[unlike])
            shares[at] = areas[calibration.covered].sum() / max(areas.sum(), 1e-9)

    def table(of: Array) -> StandTable:
        figures, distribution = figures_of(of, ground)
        figures |= {"crown_cover_pct": cover, "dominant_height_m": dominant}
        ordered = {name: figures[name] for name in FIGURES}
        return StandTable(stands, whole, hectares, trees.species, ordered, distribution)

    if calibration is None:
        return [table(sums)]
    second = table(imputed)
    intervals = calibration.check.intervals(second.figures, hectares)
    return [table(sums), replace(second, intervals=intervals, calibrated_share=shares)]


def calibrate(trees: MappedTrees, plots: list[Plot], field: Stems, space: Array) -> Calibration:
    """`field` has a row for each field tree, and `space` one for each crown."""
    crowns, parts, names, hectares = trees.crowns, [], list[str](), []
    traits = traits_of(trees.stems.species, crowns.height, crowns.area)
    for plot in plots:
        rows, area = plot.rows, plot.inside * space[plot.rows]
        stems = _completed(field.take(plot.stems), crowns.height[rows], plot.crown_of_stem)
        measured = add_up(stems, trees.constants, plot.crown_of_stem, len(rows))
        own = add_up(trees.stems.take(rows), trees.constants, np.arange(len(rows)), len(rows))
        unit = np.zeros(len(rows), np.int64)
        if len(plots) < _FEWEST_WHOLE_PLOTS:
            east, north = (axis[rows] > np.median(axis[rows]) for axis in (crowns.x, crowns.y))
            unit = np.unique(2 * north + east, return_inverse=True)[1]
        own[~plot.top_inside] = 0
        parts.append((traits[rows], plot.inside, area, measured, own, len(names) + unit))
        shares = np.bincount(unit, area) / area.sum()
        names += [
            f"{plot.name}, part {n + 1}" if unit.any() else plot.name for n in range(len(shares))
        ]
        hectares += list(shares * plot.area / 10_000)
    reference = Reference(*map(np.concatenate, zip(*parts, strict=True)))
    kinds, kind = kinds_of(traits)
    check = leave_one_out(reference, names, np.array(hectares))
    return Calibration(kind, space, *reference.per_square_metre(kinds), check)


def _completed(stems: Stems, crown_height: Array, crown: Array) -> Stems:
    """A missing height is its crown's, times the root of the diameter over the thickest there."""
    known = stems.diameter > 0
    diameter = np.where(known, stems.diameter, np.median(stems.diameter[known]))
    thickest = np.zeros(len(crown_height))
    np.maximum.at(thickest, crown, diameter)
    scaled = crown_height[crown] * np.sqrt(diameter / thickest[crown])
    return Stems(stems.species, diameter, np.where(np.isnan(stems.height), scaled, stems.height))


def _own_sums(trees: MappedTrees, rows: Array) -> Array:
    sums = np.zeros((len(trees.species), WIDTH))
    for start in range(0, len(rows), _CHUNK_ROWS):
        part = rows[start : start + _CHUNK_ROWS]
        sums += add_up(trees.stems.take(part), trees.constants, np.zeros(len(part), int), 1)[0]
    return sums
