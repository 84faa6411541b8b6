"""What feeds a tile: a point cloud, or anything else that gives the surfaces of a box."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import ClassVar, Protocol

from treespecies_app.canopy.cells import extent_of
from treespecies_app.canopy.plan import CrownPlan
from treespecies_app.canopy.surfaces import MARGIN, Surfaces, build_surfaces
from treespecies_app.core.boxes import clipped
from treespecies_app.core.frame import Bounds
from treespecies_app.core.progress import Progress
from treespecies_app.core.tile import TileCrowns
from treespecies_app.survey.gathering import ChunkSource, gather
from treespecies_app.survey.parameters import TileParameters
from treespecies_app.survey.waveforms import with_waveforms


class TileSource(Protocol):
    lacking: ClassVar[tuple[str, ...]]  # features that would mean nothing

    def surfaces(self, reach: Bounds, plan: CrownPlan, counts: Counter[str]) -> Surfaces | None:
        """None where there are no data. Adds to `counts` what the user should hear of."""

    def completed(self, tile: TileCrowns) -> TileCrowns:
        """With whatever else this source has for the feature sets."""


@dataclass(frozen=True)
class PointSource:
    parameters: TileParameters
    chunks: tuple[ChunkSource, ...]
    waiting: bool = False  # the user, for an edit
    workers: int | None = 1
    lacking: ClassVar[tuple[str, ...]] = ()

    def surfaces(self, reach: Bounds, plan: CrownPlan, counts: Counter[str]) -> Surfaces | None:
        waiting = Progress() if self.waiting else None
        points, repeats = gather(self.chunks, reach, self.parameters.extra, waiting, self.workers)
        extent = extent_of(points.x, points.y)
        surveyed = extent.grown(MARGIN * plan.cell)
        # Beside the survey, only the buffer has points, and their crowns are another tile's.
        if not len(points) or not surveyed.intersects(reach.grown(-plan.buffer)):
            return None
        counts.update(gathered=len(points), repeats=repeats)
        bounds = clipped(reach, extent.grown(plan.buffer))
        surfaces = build_surfaces(
            points, bounds, plan, self.parameters.screen, self.parameters.terrain
        )
        counts.update(surfaces.removed)
        points, missed = self.parameters.calibration.apply(surfaces.points, surfaces.height)
        counts.update(uncalibrated=missed)
        return replace(surfaces, points=points)

    def completed(self, tile: TileCrowns) -> TileCrowns:
        files = self.parameters.waveform_files
        return with_waveforms(tile, files) if files else tile
