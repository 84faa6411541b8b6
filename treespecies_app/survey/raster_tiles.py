"""Makes the tiles of a job that has canopy rasters, or a photograph alone, instead of points."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, ClassVar, cast

import numpy as np

from treespecies_app.cache.keys import digest
from treespecies_app.canopy.learned import photo_grid
from treespecies_app.canopy.network.maps import CELL, PIXELS_PER_CELL
from treespecies_app.canopy.plan import CrownPlan, decide_plan
from treespecies_app.canopy.raster_surfaces import level_surfaces, raster_surfaces
from treespecies_app.canopy.registry import is_learned
from treespecies_app.canopy.surfaces import Surfaces
from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import clipped, envelope, middle_of, touching
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds, MapFrame
from treespecies_app.core.grid import Grid
from treespecies_app.core.progress import Progress
from treespecies_app.core.tile import TileCrowns
from treespecies_app.survey.build_tiles import tile_workers
from treespecies_app.survey.canopy_rasters import CanopyRasters, open_canopy
from treespecies_app.survey.imported import given_in, given_key, given_reach
from treespecies_app.survey.job import SurveyJob
from treespecies_app.survey.limits import reaches
from treespecies_app.survey.manifest import TileManifest
from treespecies_app.survey.outcomes import Outcome, list_tiles, outcome_of
from treespecies_app.survey.parameters import (
    TileParameters,
    stored_photo,
    stored_plan,
    tile_key,
    with_photo,
)
from treespecies_app.survey.photo import Photo, no_photo
from treespecies_app.survey.tile_cache import TileCache
from treespecies_app.survey.tile_source import TileSource
from treespecies_app.survey.tiles import TileTask, run_tile
from treespecies_app.survey.tiling import Tile, Tiling

_SETS = ("height", "relative", "geometry", "surface")
_SAMPLED_TILES, _SAMPLE_SIDE = 5, 150.0  # m
_DENSITY = 4.0  # pulses per square metre, as which a raster counts at most


@dataclass(frozen=True)
class RasterSource:
    canopy: CanopyRasters
    lacking: ClassVar[tuple[str, ...]] = (
        "return_density",
        "within_25cm",
        "within_100cm",
        "within_300cm",
    )

    def surfaces(self, reach: Bounds, plan: CrownPlan, counts: Counter[str]) -> Surfaces | None:
        if (grid := _grid_over(reach, self.canopy.top.boxes, plan)) is None:
            return None
        surfaces = raster_surfaces(*self.canopy.read(grid), plan)
        return surfaces if len(surfaces.points) else None

    def completed(self, tile: TileCrowns) -> TileCrowns:
        return tile


@dataclass(frozen=True)
class PhotoSource:
    photo: Photo
    lacking: ClassVar[tuple[str, ...]] = ()

    def surfaces(self, reach: Bounds, plan: CrownPlan, counts: Counter[str]) -> Surfaces | None:
        if (grid := _grid_over(reach, self.photo.source.boxes, plan)) is None:
            return None
        read = lru_cache(1)(self.photo.read)
        middle = slice(PIXELS_PER_CELL // 2, None, PIXELS_PER_CELL)
        seen = ~np.isnan(read(photo_grid(grid))[0, middle, middle])
        return replace(level_surfaces(grid, seen), image=read) if seen.any() else None

    def completed(self, tile: TileCrowns) -> TileCrowns:
        return tile


def _grid_over(reach: Bounds, boxes: Array, plan: CrownPlan) -> Grid | None:
    """With empty cells around the data, so that their edge is like any other."""
    if not len(near := touching(reach, boxes)):
        return None
    return Grid.covering(clipped(reach, envelope(boxes[near]).grown(8 * plan.cell)), plan.cell)


def raster_source(job: SurveyJob, decided: dict[str, Any]) -> tuple[TileParameters, TileSource]:
    frame, plan = job.frame or MapFrame(), stored_plan(decided)
    photo = stored_photo(job.inputs, frame, job.settings, decided)
    canopy = open_canopy(job.inputs, frame, job.settings.reading, Progress())
    if canopy is None:
        assert photo
        return TileParameters(plan, (), tile_key(job, decided), photo), PhotoSource(photo)
    sets = _SETS + ("terrain",) * bool(canopy.terrain)
    sets += ("shape",) * ("shape" in job.settings.features.extra_features)
    return TileParameters(plan, sets, tile_key(job, decided), photo), RasterSource(canopy)


def build_raster_tiles(
    job: SurveyJob, store: TileCache, progress: Progress, on_tile: Callable[[str], None]
) -> TileManifest:
    frame = job.frame or MapFrame()
    canopy = open_canopy(job.inputs, frame, job.settings.reading, Progress(progress.step))
    decided = _decide(job, frame, canopy, progress)
    parameters, source = raster_source(job, decided)
    plan, data = parameters.plan, canopy.top if canopy else cast(Photo, parameters.photo).source
    size, buffer = job.settings.computing.tile_size, plan.buffer + given_reach(job.given)
    tiling = Tiling.choose(size, plan.cell, buffer, 1 / plan.cell**2, plan.photo)
    tiles = sorted(replace(tiling, buffer=0).reached_by(data.boxes))
    tiles = [tile for tile in tiles if reaches(job.area, tiling.box(tile))] or tiles[:1]
    outcomes: dict[Tile, Outcome] = {}

    def ended(tile: Tile, key: str, future: Any) -> None:
        outcomes[tile] = outcome_of(key, future)
        if outcomes[tile].facts:
            on_tile(key)

    with tile_workers(job, [Path(h.path) for h in data.headers], store, progress) as workers:
        for tile in tiles:
            box = tiling.box(tile)
            given = given_in(job.given, box)
            key = digest(parameters.key, box, buffer, asdict(frame), given_key(given))
            if facts := store.finished_tile(key):
                outcomes[tile] = Outcome(key, facts)
                continue
            while not workers.has_room:
                progress.step("Finding crowns, tile by tile", len(outcomes), len(tiles))
                workers.finish_one(progress)
            path, threads = store.path("tiles", key), workers.share(len(tiles))
            task = TileTask(parameters, (box,), buffer, source, path, given, workers=threads)
            workers.start(partial(ended, tile, key), run_tile, task)
        while workers.busy:
            progress.step("Finding crowns, tile by tile", len(outcomes), len(tiles))
            workers.finish_one(progress)
    listed, failures, warnings = list_tiles(
        job, dict(sorted(outcomes.items())), tiling, store, frame
    )
    if not listed:
        raise next(iter(failures))
    bounds = envelope(data.boxes)
    return TileManifest(
        job.unedited_key,
        asdict(frame),
        list(bounds.union(envelope(job.given.boxes)) if job.given else bounds),
        listed,
        given=job.given is not None,
        complete=not failures,
        warnings=warnings,
        summary={"method": plan.describe(), "tiles": len(listed), "failed_tiles": len(failures)},
        decided=decided | {"tiling": asdict(tiling)},
        rasters={"settings": job.settings.values(), "heights": canopy is not None},
    )


def _decide(
    job: SurveyJob, frame: MapFrame, canopy: CanopyRasters | None, progress: Progress
) -> dict[str, Any]:
    settings, path = (
        job.settings.crowns,
        (job.rasters.height_rasters or job.rasters.images)[0],
    )
    cell = canopy.top.cell if canopy else CELL
    usual = CELL if is_learned(settings) else min(max(cell, CELL), 1.0)
    chosen = replace(settings, cell_size=(settings.cell_size if canopy else None) or usual)
    plan = decide_plan(chosen, min(1 / cell**2, _DENSITY), 0.0, "raster" if canopy else "none")
    if plan.method.needs == "points" or (plan.method.needs and not canopy):
        cause = f"The crown method '{plan.method.title}' needs data that this project lacks."
        raise Refusal(path, cause, "Use the crown network (--segmenter learned), or a point cloud.")
    if canopy is None:
        decided = with_photo(plan, job, frame, (), progress)
        if "photo_shift" not in decided:
            raise no_photo(path)
        return decided
    boxes = canopy.top.boxes[:: math.ceil(len(canopy.top.boxes) / _SAMPLED_TILES)]
    grids = (Grid.covering(middle_of(Bounds(*box), _SAMPLE_SIDE), plan.cell) for box in boxes)
    sample = (canopy.read(grid)[0] for grid in grids)
    return with_photo(replace(plan, raster_cell=cell), job, frame, sample, progress)
