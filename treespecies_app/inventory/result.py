"""All that an inventory says."""

from dataclasses import dataclass

import numpy as np

from treespecies_app.core.settings.inventory import Constants
from treespecies_app.core.stands import DiameterCheck, StandTable
from treespecies_app.core.words import listed
from treespecies_app.inventory.hidden_trees import PlotCheck


@dataclass(frozen=True)
class ForestInventory:
    tables: list[StandTable]  # of the mapped crowns; then the calibrated one, if there is one
    whole: list[StandTable]  # the same with the whole survey as one stand
    diameters: DiameterCheck
    constants: dict[str, Constants]  # by species
    plot_check: PlotCheck | None
    has_plots: bool  # with diameters, whether complete or not

    @property
    def has_stands(self) -> bool:
        return self.tables is not self.whole

    @property
    def has_diameters(self) -> bool:
        return bool(np.isfinite(self.whole[0].figures["mean_dbh_cm"]).any())

    @property
    def has_volumes(self) -> bool:
        return bool((self.whole[-1].figures["volume_m3_ha"] > 0).any())

    def species_by_constants(self) -> dict[Constants, str]:
        """The species that share each set of constants, in words."""
        groups: dict[Constants, list[str]] = {}
        for at in self.whole[-1].present(0):
            name = self.whole[-1].species[at]
            groups.setdefault(self.constants[name], []).append(name or "Not classified")
        return {each: "All" if len(groups) == 1 else ", ".join(groups[each]) for each in groups}

    def about_basis(self, calibrated: bool) -> str:
        """Which kind of figure is shown."""
        if calibrated:
            return (
                "Calibrated with the field plots: trees hidden under other crowns are included, "
                "down to the smallest diameter measured."
            )
        words = "Mapped crowns only: trees hidden under other crowns are not counted."
        if self.plot_check:
            return words
        if self.has_plots:
            return f"{words} The field plots cannot correct that, as they seem not to list them."
        return f"{words} Field plots in which every stem is measured would correct that."

    def about_diameters(self) -> str:
        check = self.diameters
        if not self.has_diameters:
            return "There are no diameters, and so no basal area or volume: none were measured."
        if not check.learnt:
            return (
                "No diameters were measured. They come from a worldwide equation of height and "
                "crown width (Jucker et al. 2017), which may be off by a third in any one forest."
            )
        words = f"Diameters are estimated from the crowns, as learnt from {check.learnt:,} trees."
        if not len(check.measured):
            return f"{words} These are too few to test, so they lean on a worldwide equation."
        ours, published = check.error(check.predicted), check.error(check.published)
        words += f" On trees not learnt from, the typical error is {ours:.1f} cm"
        return (
            words + f", against {published:.1f} cm for a worldwide equation" * (published > 0) + "."
        )

    def about_equations(self) -> str:
        own = [name for name, each in self.constants.items() if name and each != Constants()]
        if own and len(own) == len(self.constants) - 1:
            return (
                "Volume, biomass and carbon use the constants that were entered for each species."
            )
        others = f", except for {listed(own)}" if own else ""
        return (
            f"Volume, biomass and carbon come from general equations{others}. These are rough: for "
            "one species, volume may be off by a fifth and biomass by a third, beyond any interval."
        )
