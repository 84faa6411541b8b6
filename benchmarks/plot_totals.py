"""Basal area per hectare on each field plot, from a project that was never given that plot.

    python benchmarks/plot_totals.py ../shared/data/lysva --crs EPSG:32640

The plot is the smallest rectangle around its stems, not the outline that the calibration uses.
"""

import argparse
import csv
import tempfile
from pathlib import Path

import numpy as np
import shapely

from treespecies_app.analyses.inventory.figures import project_inventory
from treespecies_app.analyses.inventory.stands import draw_stand
from treespecies_app.core.inputs import Inputs
from treespecies_app.project.project import Project


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", type=Path)
    parser.add_argument("--crs")
    args = parser.parse_args()
    with (args.site / "field.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    errors = []
    with tempfile.TemporaryDirectory() as work, Project.create(Path(work, "project")) as project:
        for plot in sorted({row["plot"] for row in rows}):
            with (known := Path(work, f"without {plot}.csv")).open("w", newline="") as file:
                table = csv.DictWriter(
                    file, [n for n in rows[0] if n != "fold"], extrasaction="ignore"
                )
                table.writeheader()
                table.writerows(row for row in rows if row["plot"] != plot)
            inputs = Inputs(lidar=(args.site / "lidar",), field=known)
            project.configure(inputs, {"crs": args.crs, "workers": 1})
            project.update()
            held = [[row["x"], row["y"], row["dbh_cm"]] for row in rows if row["plot"] == plot]
            x, y, dbh = np.array(held, float).T
            outline = shapely.multipoints(np.column_stack([x, y])).minimum_rotated_rectangle
            draw_stand(project, outline.exterior.coords, plot)
            field = (np.pi * (dbh / 200) ** 2).sum() / outline.area * 10_000
            tables = project_inventory(project).tables
            at = tables[0].stands.names.tolist().index(plot)
            found = [table.figures["basal_area_m2_ha"][at, -1] for table in tables]
            interval = tables[1].in_words("basal_area_m2_ha", at, -1)[1]
            print(f"Plot {plot}: field {field:.1f}, crowns {found[0]:.1f},", end=" ")
            print(f"calibrated {found[1]:.1f} ({interval}) m²/ha")
            errors.append(np.abs(np.array(found) / field - 1))
    print("Mean error: {:.1%} uncalibrated, {:.1%} calibrated".format(*np.mean(errors, axis=0)))


if __name__ == "__main__":
    main()
