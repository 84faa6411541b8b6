"""Stands, and the figures that are given for them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import Outlines
from treespecies_app.core.numbers import decimal, span

CLASS_WIDTH, CLASS_COUNT = 5, 21  # of diameters, in cm; the last class has no upper end


@dataclass(frozen=True)
class Stands:
    """Polygons in working coordinates. They may overlap and have holes; names are distinct."""

    names: Array  # str objects
    outlines: Outlines

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True)
class Figure:
    title: str
    unit: str = ""
    digits: int = 0  # decimals shown

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


# By their column in `stands.csv`.
FIGURES = {
    "trees": Figure("Trees"),
    "trees_per_ha": Figure("Trees per ha"),
    "share_pct": Figure("Share of trees", "%"),
    "crown_cover_pct": Figure("Crown cover", "%"),
    "mean_height_m": Figure("Mean height", "m", 1),
    "dominant_height_m": Figure("Dominant height", "m", 1),
    "mean_dbh_cm": Figure("Mean diameter", "cm", 1),
    "basal_area_m2_ha": Figure("Basal area", "m²/ha", 1),
    "volume_m3_ha": Figure("Volume", "m³/ha"),
    "biomass_t_ha": Figure("Biomass", "t/ha"),
    "carbon_t_ha": Figure("Carbon", "t/ha"),
}


@dataclass(frozen=True)
class StandTable:
    """Each figure is (stands, species + 1); the last column is of all species together."""

    stands: Stands
    area_ha: Array
    mapped_ha: Array  # what the figures per hectare refer to
    species: tuple[str, ...]  # empty text for crowns without one
    figures: dict[str, Array]  # as in `FIGURES`; NaN where unknown
    distribution: Array  # (stands, species + 1, diameter classes), trees per hectare
    # Of a table that is calibrated for hidden trees:
    intervals: dict[str, tuple[Array, Array]] | None = None  # 95 %, of some figures
    calibrated_share: Array | None = None  # of each stand's crown area

    @property
    def calibrated(self) -> bool:
        return self.intervals is not None

    @property
    def basis(self) -> str:
        return "calibrated" if self.calibrated else "mapped crowns"

    @cached_property
    def partly_mapped(self) -> Array:
        return self.mapped_ha < 0.99 * self.area_ha

    def known(self, names: Iterable[str]) -> list[str]:
        """Those of these figures that some stand with trees has."""
        wooded = self.figures["trees"][:, -1] > 0
        return [
            n for n in names if np.isfinite(self.figures[n][wooded, -1]).any() or not wooded.any()
        ]

    def present(self, stand: int) -> list[int]:
        """The places of the species that grow in a stand, the commonest first."""
        trees = self.figures["trees"][stand, :-1]
        return [at for at in np.argsort(-trees, kind="stable").tolist() if trees[at] > 0]

    def main_species(self, stand: int) -> str:
        return next((self.species[at] for at in self.present(stand)), "")

    def area_in_words(self, stand: int) -> str:
        areas = self.mapped_ha[stand], self.area_ha[stand]
        mapped, whole = (decimal(area, 3 if 0 < area < 0.01 else 2) for area in areas)
        return f"{mapped} of {whole}" if self.partly_mapped[stand] else whole

    def in_words(self, name: str, stand: int, species: int) -> tuple[str, str]:
        """A figure, and its interval if it has one."""
        digits, ends = FIGURES[name].digits, (self.intervals or {}).get(name)
        value = decimal(self.figures[name][stand, species], digits)
        return value, span(ends[0][stand, species], ends[1][stand, species], digits) if ends else ""


def class_names() -> list[str]:
    starts = range(0, CLASS_WIDTH * CLASS_COUNT, CLASS_WIDTH)
    return [*(f"{start}–{start + CLASS_WIDTH}" for start in starts[:-1]), f"{starts[-1]}+"]


@dataclass(frozen=True)
class DiameterCheck:
    """Held-out crowns, in cm. With none `learnt`, diameters are the published allometry's."""

    learnt: int
    validation: str
    measured: Array
    predicted: Array
    published: Array
    interval_factor: float  # an estimate divided and multiplied by it: the 95 % interval

    def error(self, estimates: Array) -> float:
        """The root mean square."""
        return (
            float(((estimates - self.measured) ** 2).mean() ** 0.5) if len(estimates) else math.nan
        )
