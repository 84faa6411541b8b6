"""Basal area, volume, biomass and carbon of single stems, from general equations."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.settings.inventory import Constants


@dataclass(frozen=True)
class Stems:
    """One row per stem. `species` counts into a list of names that is kept beside it."""

    species: Array
    diameter: Array  # cm
    height: Array  # m

    def take(self, rows: Array | slice) -> "Stems":
        return Stems(self.species[rows], self.diameter[rows], self.height[rows])


def stem_amounts(stems: Stems, constants: Sequence[Constants]) -> dict[str, Array]:
    """In m², m³, kg and kg. Biomass is dry and above ground (Chave et al. 2014, equation 4)."""
    table = np.array([astuple(each) for each in constants], np.float32).reshape(-1, 5)
    form, density, factor, exponent, carbon = (column[stems.species] for column in table.T)
    diameter, height = stems.diameter.astype("f4"), np.maximum(stems.height, 0).astype("f4")
    basal_area = np.pi * (diameter / 200) ** 2
    biomass = factor * (density * diameter**2 * height) ** exponent
    volume = form * basal_area * height
    return {
        "basal_area": basal_area,
        "volume": volume,
        "biomass": biomass,
        "carbon": carbon * biomass,
    }
