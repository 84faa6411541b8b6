"""Settles where a cloud's terrain comes from, and asks where its heights could mislead."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from treespecies_app.canopy import ground_checks as checks
from treespecies_app.canopy.brightness import floor_under
from treespecies_app.canopy.plan import CrownPlan
from treespecies_app.canopy.surfaces import heights_above
from treespecies_app.core.errors import Question, Refusal
from treespecies_app.core.frame import Bounds, MapFrame
from treespecies_app.core.grid import Grid, Raster
from treespecies_app.core.points import GROUND_CLASS, Points
from treespecies_app.core.progress import Progress
from treespecies_app.formats.height_rasters import open_height_raster
from treespecies_app.survey.job import SurveyJob

Terrain = Callable[[Grid], Raster]
_NOTABLE, _OTHER_DATUM, _TALLEST_CLOSED = 1.0, 5.0, 60.0  # m


def open_terrain(job: SurveyJob, frame: MapFrame, progress: Progress) -> Terrain:
    raster = open_height_raster(job.rasters.dtm, frame, job.settings.reading, progress)
    return partial(raster.read, smooth=True)


def settle_ground(
    job: SurveyJob, frame: MapFrame, plan: CrownPlan, sample: dict[Bounds, Points]
) -> tuple[CrownPlan, list[str]]:
    """The plan, and warnings."""
    sample, notes = {box: points for box, points in sample.items() if len(points)}, Progress()
    stretches, stated = list(sample.values()), job.settings.crowns.ground != "auto"
    if job.rasters.dtm and plan.ground == "normalised":
        notes.warn(f"{job.rasters.dtm[0].name} is not used: the cloud's heights are above ground.")
    elif job.rasters.dtm:
        _check_terrain(job, open_terrain(job, frame, notes), sample, notes)
        plan = replace(plan, ground="dtm")
    elif plan.ground == "classify" and sample and job.settings.reading.check_heights:
        if any((points.classification == GROUND_CLASS).any() for points in stretches):
            return plan, []
        lacks = checks.lacks_ground(sample)
        if (
            not stated
            and checks.may_be_heights(stretches)
            and (lacks or checks.is_cut_off(stretches))
        ):
            raise Question(
                job.lidar[0],
                "No ground is seen in it, and its z may already be heights above ground.",
                "If so, say 'normalised'. Else add a terrain model, or have the ground classified.",
                "ground",
                ("normalised", "classify"),
            )
        if lacks or checks.shows_only_the_top(sample):
            where = "in this cloud" if lacks else "under the crowns, as each pulse has one return"
            notes.warn(
                f"No ground is seen {where}. Where the canopy is closed, trees are measured from "
                "its hollows and come out too low. Add a terrain model (--dtm)."
            )
    return plan, notes.warnings


def _check_terrain(
    job: SurveyJob, terrain: Terrain, sample: dict[Bounds, Points], notes: Progress
) -> None:
    """Photogrammetry often has ellipsoidal heights, tens of metres off a terrain model's."""
    lowest, ground = [np.empty(0)], [np.empty(0)]
    for box, points in sample.items():
        height = heights_above(terrain(Grid.covering(box, 1.0)), points)
        lowest.append(height[(points.z == floor_under(points, 5.0)) & np.isfinite(height)])
        ground.append(height[(points.classification == GROUND_CLASS) & np.isfinite(height)])
    floors, on_ground, path = np.concatenate(lowest), np.concatenate(ground), job.rasters.dtm[0]
    if sample and not len(floors):
        remedy = "Check that it covers the same forest, and that it states its true CRS."
        raise Refusal(path, "The terrain model does not lie under the point cloud.", remedy)
    offset = float(np.quantile(floors, 0.1)) if len(floors) else 0.0
    if len(on_ground):
        offset = float(np.median(on_ground))
    elif 0 < offset < _TALLEST_CLOSED:  # a closed canopy, for all that can be told
        if offset > _OTHER_DATUM:
            notes.warn(
                f"The lowest points lie {offset:.0f} m above {path.name}. Unless the canopy is "
                "closed everywhere, the two have different vertical datums, and trees are too tall."
            )
        return
    side = f"{abs(offset):.1f} m {'above' if offset > 0 else 'below'}"
    if abs(offset) > _OTHER_DATUM:
        cause = f"The cloud's ground lies {side} this terrain model."
        raise Refusal(path, cause, "Bring both to one vertical datum and unit.")
    if abs(offset) > _NOTABLE:
        notes.warn(f"The cloud's ground lies {side} {path.name}; tree heights are off by as much.")
