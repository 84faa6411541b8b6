"""The inventory's part of `report.json`. The figures of each stand are in `stands.csv`."""

from dataclasses import asdict
from typing import Any

from treespecies_app.core.stands import StandTable
from treespecies_app.inventory.result import ForestInventory


def inventory_facts(inventory: ForestInventory) -> dict[str, Any]:
    check, whole = inventory.diameters, inventory.whole
    facts: dict[str, Any] = {"mapped_area_ha": whole[0].mapped_ha[0]}
    facts |= {table.basis.replace(" ", "_"): _totals(table) for table in whole}
    facts["diameters"] = {
        "learnt_from": check.learnt,
        "tested": len(check.measured),
        "rmse_cm": check.error(check.predicted),
        "published_rmse_cm": check.error(check.published),
        "interval_factor": check.interval_factor,
    }
    if plots := inventory.plot_check:
        before, after = plots.mean_errors("basal_area")
        facts["basal_area_error"] = {"mapped_crowns": before, "calibrated": after}
    return facts | {"constants": {name: asdict(own) for name, own in inventory.constants.items()}}


def _totals(table: StandTable) -> dict[str, Any]:
    def figures(at: int) -> dict[str, Any]:
        found = {name: values[0, at] for name, values in table.figures.items()}
        for name, (low, high) in (table.intervals or {}).items():
            found[f"{name}_interval"] = [low[0, at], high[0, at]]
        return found

    return figures(-1) | {"species": {table.species[at]: figures(at) for at in table.present(0)}}
