"""Makes the tiles of a job, reusing those that are stored."""

from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from treespecies_app.cache.arrayfile import open_if_whole
from treespecies_app.cache.cluster import on_cluster
from treespecies_app.cache.keys import digest, fingerprint
from treespecies_app.cache.workers import Workers, on_threads
from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import centres, clipped, envelope, touching
from treespecies_app.core.crowns import Crowns, Outlines
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds, MapFrame
from treespecies_app.core.grid import Grid
from treespecies_app.core.progress import Progress
from treespecies_app.survey.chunk_catalog import ChunkCatalog
from treespecies_app.survey.cloud import Cloud, open_cloud
from treespecies_app.survey.job import SurveyJob
from treespecies_app.survey.manifest import TileManifest
from treespecies_app.survey.parameters import TileParameters, estimate_parameters
from treespecies_app.survey.scheduler import Outcome, TileScheduler
from treespecies_app.survey.tile_cache import TileCache
from treespecies_app.survey.tile_result import TileResult, write_result
from treespecies_app.survey.tiling import Tile, Tiling
from treespecies_app.survey.warnings import about_failures, about_files, about_points

_WIDEST_REACH = 100.0  # m from a given polygon's centre; beyond it, that is no crown
_STRAY_POINTS, _STRAY_DISTANCE = 50, 500.0  # in a tile; m


def build_tiles(
    job: SurveyJob, store: TileCache, progress: Progress, on_tile: Callable[[str], None]
) -> TileManifest:
    cloud = open_cloud(job, store.folder, progress)
    catalog = ChunkCatalog(cloud.files, job.settings.reading.for_lidar(), cloud.extra, store)
    with store.using_scratch(), _workers(job, cloud, store, progress) as workers:
        decided = estimate_parameters(job, cloud, catalog, workers, progress)
        catalog.usual_brightness = decided["brightness"]
        parameters = TileParameters.of(job, cloud, decided)
        size, buffer = job.settings.computing.tile_size, parameters.plan.buffer + _reach(job.given)
        tiling = Tiling.choose(size, parameters.plan.cell, buffer, decided["points_per_m2"])
        scheduler = TileScheduler(catalog, parameters, tiling, job.given, on_tile)
        outcomes = scheduler.run(workers, progress)
    return _manifest_of(job, cloud, scheduler, outcomes, decided)


def _workers(
    job: SurveyJob, cloud: Cloud, store: TileCache, progress: Progress
) -> AbstractContextManager[Workers]:
    computing = job.settings.computing
    if not computing.scheduler:
        return on_threads(computing.workers)
    store.folder.mkdir(parents=True, exist_ok=True)
    shared = [store.folder, *{file.path.parent for file in cloud.files}]
    return on_cluster(computing.scheduler, shared, progress)


def _manifest_of(
    job: SurveyJob,
    cloud: Cloud,
    scheduler: TileScheduler,
    outcomes: dict[Tile, Outcome],
    decided: dict[str, Any],
) -> TileManifest:
    catalog, parameters, tiling = scheduler.catalog, scheduler.parameters, scheduler.tiling
    done = {tile: outcome.facts for tile, outcome in outcomes.items() if outcome.facts}
    failures = {tiling.box(tile): o.error for tile, o in outcomes.items() if o.error}
    if not done:
        raise next(iter([*failures.values(), *catalog.failures.values()]), _no_points(job))
    counts = sum((Counter(facts["counts"]) for facts in done.values()), Counter[str]())
    tiles = [_listed(tile, outcomes[tile], tiling) for tile in done]
    warnings = [
        *cloud.warnings,
        *parameters.plan.notes(),
        *about_files(catalog, parameters.plan),
        *about_points(counts),
        *about_failures(failures, cloud.frame.unit_m),
    ]
    if job.given is not None and len(rows := _unmeasured(job.given, done)):
        tiles.append({"key": store_unmeasured(job.given, rows, catalog.store)})
        warnings.append(f"{len(rows):,} of the given crowns have no LiDAR points and no height.")
    blocks = catalog.blocks()
    return TileManifest(
        job.unedited_key,
        asdict(cloud.frame),
        list(_extent(blocks["boxes"], tiles, job.given)),
        tiles,
        given=job.given is not None,
        complete=not failures and not catalog.failures,
        warnings=warnings,
        summary=_summary(catalog, parameters, tiling, len(done), len(failures)),
        decided=decided | {"tiling": asdict(tiling)},
        cloud=_to_reopen(job, cloud),
        pieces=[chunk.key for chunk in catalog.chunks],
        blocks=blocks,
    )


def _reach(given: Outlines | None) -> float:
    if not given:
        return 0.0
    widest = np.nanmax(given.boxes[:, 2:] - given.boxes[:, :2])
    return float(min(np.ceil(widest / 2), _WIDEST_REACH))


def _extent(blocks: Array, tiles: list[dict[str, Any]], given: Outlines | None) -> Bounds:
    """Of the points, less a few strays far from the rest; and of given crowns."""
    extent = envelope(blocks)
    tiles = [tile for tile in tiles if tile.get("grid")]
    grids = np.array([Grid(*tile["grid"]).bounds for tile in tiles])
    if real := [row for row, tile in enumerate(tiles) if tile["points"] > _STRAY_POINTS]:
        near = touching(envelope(grids[real]).grown(_STRAY_DISTANCE), grids)
        extent = clipped(extent, envelope(grids[near]))
    return extent.union(envelope(given.boxes)) if given else extent


def _no_points(job: SurveyJob) -> Refusal:
    return Refusal(
        job.lidar[0],
        "The point cloud has no usable points: all are withheld or classified as noise.",
        "Choose another file.",
    )


def _listed(tile: Tile, outcome: Outcome, tiling: Tiling) -> dict[str, Any]:
    facts = outcome.facts or {}
    points = facts["counts"].get("points", 0)
    return {"key": outcome.key, "box": tiling.box(tile), "grid": facts["grid"], "points": points}


def _unmeasured(given: Outlines, done: dict[Tile, Any]) -> Array:
    """The rows of polygons that no tile took."""
    left = np.ones(len(given), bool)
    for facts in done.values():
        for box in facts["measured"]:
            left &= ~Bounds(*box).contains(*centres(given.boxes))
    return np.flatnonzero(left)


def _summary(
    catalog: ChunkCatalog, parameters: TileParameters, tiling: Tiling, done: int, failed: int
) -> dict[str, Any]:
    return {
        "files": len(catalog.files),
        "points": int(sum(index.counts.sum() for index in catalog.indexes.values())),
        "method": parameters.plan.describe(),
        "intensity": parameters.calibration.describe(),
        "tiles": done,
        "failed_tiles": failed,
        "tile_size_m": tiling.size,
        "buffer_m": tiling.buffer,
    }


def _to_reopen(job: SurveyJob, cloud: Cloud) -> dict[str, Any]:
    def text(path: Path | None) -> str | None:
        return str(path.resolve()) if path else None

    return {
        "lidar": [text(path) for path in job.lidar],
        "trajectory": text(job.trajectory),
        "settings": job.settings.values(),
        "key": job.files_key,
        "has_waveforms": bool(cloud.waveform_files),
    }


def store_unmeasured(given: Outlines, rows: Array, store: TileCache) -> str:
    """Returns the key of the stored part. A place inside each polygon stands for its apex."""
    outlines = given if len(rows) == len(given) else given.take(rows)
    shapes = outlines.shapes()
    inside = shapely.point_on_surface(shapes)
    height, area = np.full(len(rows), np.nan, np.float32), shapely.area(shapes).astype(np.float32)
    crowns = Crowns(rows, shapely.get_x(inside), shapely.get_y(inside), height, area, outlines)
    key = digest(fingerprint(outlines.wkb.data), rows.tolist())
    if not open_if_whole(store.path("tiles", key)):
        write_result(store.path("tiles", key), TileResult.without_features(crowns), {})
    return key


def imported_manifest(job: SurveyJob, given: Outlines, store: TileCache) -> TileManifest:
    return TileManifest(
        job.unedited_key,
        asdict(job.frame or MapFrame()),
        list(envelope(given.boxes)),
        [{"key": store_unmeasured(given, np.arange(len(given)), store)}],
        given=True,
    )
