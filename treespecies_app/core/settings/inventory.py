"""Settings of the stand figures, and the constants of a species' equations."""

from dataclasses import dataclass

from treespecies_app.core.settings.declare import setting


@dataclass(frozen=True)
class InventorySettings:
    stand_grid: float | None = setting(
        None,
        "Grid of stands",
        "Without stand polygons, summarise by squares with sides of this length, instead of the "
        "whole survey as one.",
        float,
        unit="m",
        bounds=(5, 100_000),
        added=True,
    )
    field_plots: str = setting(
        "auto",
        "Field plots",
        "Plots in which every stem was measured calibrate the stand figures for hidden trees. "
        "With auto, they count as complete if they hold clearly more stems than canopy crowns.",
        choices=("auto", "complete", "partial"),
        added=True,
    )
    published_diameters: bool = setting(
        True,
        "Published diameters if none are measured",
        "Without field diameters, estimate them by the global allometry of Jucker et al. 2017.",
        added=True,
    )
    stand_column: str | None = setting(
        None,
        "Column of stand names",
        "The attribute of the stand polygons that names them. Found by its name when not stated.",
        str,
        advanced=True,
        added=True,
    )
    stand_layer: str | None = setting(
        None, "Stand layer", "The layer of the stands, of several.", str, advanced=True, added=True
    )


@dataclass(frozen=True)
class Constants:
    """Not project settings: each species has its own."""

    form_factor: float = setting(
        0.5, "Form factor", "Volume is this times basal area times height.", bounds=(0.1, 1)
    )
    wood_density: float = setting(
        0.5, "Wood density", "Dry mass over green volume.", unit="g/cm³", bounds=(0.05, 1.5)
    )
    biomass_factor: float = setting(
        0.0673,
        "Biomass factor",
        "The a in: biomass (kg) = a × (density × diameter² × height)^b.",
        bounds=(0.001, 10),
    )
    biomass_exponent: float = setting(
        0.976, "Biomass exponent", "The b in the same equation.", bounds=(0.3, 1.5)
    )
    carbon_fraction: float = setting(
        0.47, "Carbon fraction", "The share of carbon in dry biomass.", bounds=(0.3, 0.7)
    )
