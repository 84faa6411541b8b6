"""From stems to figures per stand and species."""

from collections.abc import Sequence

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.settings.inventory import Constants
from treespecies_app.core.stands import CLASS_COUNT, CLASS_WIDTH
from treespecies_app.inventory.equations import Stems, stem_amounts

# What is added up; the trees of each diameter class follow.
SUMS = "trees", "height", "heights", "dbh", "dbhs", "basal_area", "volume", "biomass", "carbon"
WIDTH = len(SUMS) + CLASS_COUNT
# Each figure that is a sum per hectare: its sum, and the factor to its unit.
PER_HECTARE = {
    "trees_per_ha": ("trees", 1.0),
    "basal_area_m2_ha": ("basal_area", 1.0),
    "volume_m3_ha": ("volume", 1.0),
    "biomass_t_ha": ("biomass", 1e-3),
    "carbon_t_ha": ("carbon", 1e-3),
}
_DOMINANT_PER_HA = 100


def add_up(stems: Stems, constants: Sequence[Constants], group: Array, groups: int) -> Array:
    """(groups, species, `WIDTH`). What is unknown adds nothing."""
    species = len(constants)
    cell, cells = group.astype(np.int64) * species + stems.species, groups * species
    measured = np.isfinite(stems.diameter)
    values = stem_amounts(stems, constants) | {"height": stems.height, "dbh": stems.diameter}
    values |= {"trees": np.ones(len(cell)), "heights": np.isfinite(stems.height), "dbhs": measured}
    sums = [np.bincount(cell, np.nan_to_num(values[name]), cells) for name in SUMS]
    size = np.minimum(stems.diameter[measured] // CLASS_WIDTH, CLASS_COUNT - 1).astype(np.int64)
    classes = np.bincount(cell[measured] * CLASS_COUNT + size, minlength=cells * CLASS_COUNT)
    return np.column_stack([*sums, classes.reshape(cells, CLASS_COUNT)]).reshape(
        groups, species, WIDTH
    )


def with_total(by_species: Array) -> Array:
    return np.concatenate([by_species, by_species.sum(axis=1, keepdims=True)], axis=1)


def figures_of(sums: Array, hectares: Array) -> tuple[dict[str, Array], Array]:
    """The figures that follow from sums, and the diameter distribution."""
    sums, area = with_total(sums), np.where(hectares > 0, hectares, np.nan)[:, None]
    of = dict(zip(SUMS, np.moveaxis(sums, -1, 0), strict=False))
    with np.errstate(invalid="ignore", divide="ignore"):
        figures = {"trees": of["trees"], "share_pct": 100 * of["trees"] / of["trees"][:, -1:]}
        figures["mean_height_m"] = of["height"] / of["heights"]
        figures["mean_dbh_cm"] = of["dbh"] / of["dbhs"]
    no_diameters, no_heights = ((of[name] == 0) & (of["trees"] > 0) for name in ("dbhs", "heights"))
    for figure, (name, factor) in PER_HECTARE.items():
        unknown = (no_diameters & (name != "trees")) | (no_heights & (name in SUMS[-3:]))
        figures[figure] = np.where(unknown, np.nan, factor * of[name] / area)
    distribution = sums[..., len(SUMS) :] / area[..., None]
    distribution[no_diameters] = np.nan
    return figures, distribution


def crown_cover(area: Array, species: Array, count: int, hectares: float) -> Array:
    """Per cent, of each species and of all. Outlines overlap, so it is scaled down to fit 100."""
    areas = np.bincount(species, area, count)
    whole = max(10_000 * hectares, areas.sum()) if hectares > 0 else np.nan
    return np.asarray(100 * np.append(areas, areas.sum()) / whole)


def dominant_heights(height: Array, species: Array, count: int, hectares: float) -> Array:
    """The mean height of the 100 tallest trees per hectare, of each species and of all."""
    wanted, known = max(round(_DOMINANT_PER_HA * hectares), 1), np.isfinite(height)
    found = np.full(count + 1, np.nan)
    for at in [*np.unique(species[known]), count] if known.any() else ():
        heights = height[known if at == count else known & (species == at)]
        found[at] = np.sort(heights)[-wanted:].mean(dtype=float)
    return found
