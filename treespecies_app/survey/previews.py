"""Crowns under other settings, and teaching, from the stored canopy and the photograph."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
import shapely

from treespecies_app.canopy.delineate import preview_crowns
from treespecies_app.canopy.learned import kind_of_heights, mirrored, network_inputs
from treespecies_app.canopy.network.maps import CELL
from treespecies_app.canopy.network.teaching import Teaching, adapt
from treespecies_app.canopy.plan import CrownPlan
from treespecies_app.canopy.raster_surfaces import level_surfaces
from treespecies_app.canopy.surfaces import Surfaces
from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import middle_of
from treespecies_app.core.crowns import Crowns
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid, Raster
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import stored_as
from treespecies_app.core.settings.crowns import CrownSettings
from treespecies_app.survey.parameters import stored_photo
from treespecies_app.survey.photo import Photo
from treespecies_app.survey.stored_crowns import StoredCrowns

PREVIEW_SIDE = 1400  # cells
_PHOTO_SIDE = 120.0  # m; the network takes far longer over a photograph


class Previews:
    def __init__(self, survey: StoredCrowns) -> None:
        self._survey = survey
        self._kept = lru_cache(2)(self.surfaces)  # and with them, what the network made of them

    def side(self, plan: CrownPlan) -> float:
        return _PHOTO_SIDE if plan.photo else PREVIEW_SIDE * plan.cell

    def crowns(self, bounds: Bounds, settings: CrownSettings) -> Crowns:
        survey = self._survey
        if not (survey.manifest.decided and bounds.intersects(survey.bounds)):
            return Crowns.empty()
        plan = survey.plan.with_settings(settings)
        if plan.method.needs and not plan.has_heights:
            return Crowns.empty()
        bounds = middle_of(bounds, self.side(plan))
        surfaces = self._kept(Grid.covering(bounds.grown(plan.buffer), plan.cell))
        crowns = preview_crowns(replace(surfaces, owned=bounds), plan)
        return crowns.take(np.flatnonzero(bounds.contains(crowns.x, crowns.y)))

    def adapt(
        self, examples: Sequence[shapely.Geometry], min_height: float, progress: Progress
    ) -> Teaching:
        plan = self._survey.plan

        def read(grid: Grid) -> tuple[Raster | None, Array | None]:
            own = Grid.covering(grid.bounds.grown(-CELL / 4), plan.cell)
            return network_inputs(self.surfaces(own), plan, grid)

        return adapt(
            examples, read, min_height, progress, mirrored(plan), None, kind_of_heights(plan)
        )

    def surfaces(self, grid: Grid) -> Surfaces:
        """Without points."""
        survey, photo = self._survey, self._photo()
        surfaces = level_surfaces(grid, np.ones(grid.shape, bool))
        if survey.has_canopy:
            bounds = grid.bounds.grown(-grid.cell / 4)
            chm, dtm = (survey.rasters.read(name, bounds) for name in ("chm", "dtm"))
            surfaces = replace(surfaces, chm=chm, terrain=dtm)
        return replace(surfaces, image=photo.read if photo else None, workers=survey.workers)

    def _photo(self) -> Photo | None:
        survey, manifest = self._survey, self._survey.manifest
        settings = stored_as((manifest.cloud or manifest.rasters)["settings"])
        return stored_photo(survey.inputs, survey.frame, settings, manifest.decided)
