"""Makes the tiles of a job, reusing those that are stored."""

from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from treespecies_app.cache.cluster import on_cluster
from treespecies_app.cache.workers import Workers, on_threads
from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import clipped, envelope, touching
from treespecies_app.core.crowns import Outlines
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid
from treespecies_app.core.progress import Progress
from treespecies_app.survey.chunk_catalog import ChunkCatalog
from treespecies_app.survey.cloud import Cloud, open_cloud
from treespecies_app.survey.imported import given_reach
from treespecies_app.survey.job import SurveyJob
from treespecies_app.survey.manifest import TileManifest
from treespecies_app.survey.outcomes import Outcome, list_tiles
from treespecies_app.survey.parameters import TileParameters, estimate_parameters
from treespecies_app.survey.scheduler import TileScheduler
from treespecies_app.survey.tile_cache import TileCache
from treespecies_app.survey.tiling import Tile, Tiling
from treespecies_app.survey.warnings import about_files, about_points

_STRAY_POINTS, _STRAY_DISTANCE = 50, 500.0  # in a tile; m


def build_tiles(
    job: SurveyJob, store: TileCache, progress: Progress, on_tile: Callable[[str], None]
) -> TileManifest:
    cloud = open_cloud(job, store.folder, progress)
    catalog = ChunkCatalog(job, cloud, store)
    if not catalog.chunks:
        cause = "No file of the point cloud reaches into this area."
        raise Refusal(job.inputs.area or "Area", cause, "Choose another area.")
    with (
        store.using_scratch(),
        tile_workers(job, [file.path for file in cloud.files], store, progress) as workers,
    ):
        decided = estimate_parameters(job, cloud, catalog, workers, progress)
        catalog.usual_brightness = decided["brightness"]
        catalog.reference_range = decided["reference_range"]
        catalog.review()
        if catalog.gains.applied:
            # Gains shift with each chunk that is read, and every shift would redo tiles.
            catalog.read(
                set(range(len(catalog.chunks))) - catalog.indexes.keys(), workers, progress
            )
        parameters = TileParameters.of(job, cloud, decided)
        size, buffer = (
            job.settings.computing.tile_size,
            parameters.plan.buffer + given_reach(job.given),
        )
        tiling = Tiling.choose(
            size, parameters.plan.cell, buffer, decided["points_per_m2"], parameters.plan.photo
        )
        scheduler = TileScheduler(catalog, parameters, tiling, job.given, on_tile)
        outcomes = scheduler.run(workers, progress)
    return _manifest_of(job, cloud, scheduler, outcomes, decided)


def tile_workers(
    job: SurveyJob, files: list[Path], store: TileCache, progress: Progress
) -> AbstractContextManager[Workers]:
    computing = job.settings.computing
    if not computing.scheduler:
        return on_threads(computing.workers)
    store.folder.mkdir(parents=True, exist_ok=True)
    shared = [store.folder, *{file.parent for file in files}]
    return on_cluster(computing.scheduler, shared, progress)


def _manifest_of(
    job: SurveyJob,
    cloud: Cloud,
    scheduler: TileScheduler,
    outcomes: dict[Tile, Outcome],
    decided: dict[str, Any],
) -> TileManifest:
    catalog, parameters, tiling = scheduler.catalog, scheduler.parameters, scheduler.tiling
    tiles, failures, about_tiles = list_tiles(job, outcomes, tiling, catalog.store, cloud.frame)
    done = [outcome.facts for outcome in outcomes.values() if outcome.facts]
    if not done:
        raise next(iter([*failures, *catalog.failures.values()]), _no_points(job))
    counts = sum((Counter(facts["counts"]) for facts in done), Counter[str]())
    warnings = [
        *cloud.warnings,
        *parameters.plan.notes(),
        *decided.get("warnings", ()),
        *catalog.roles.warnings(),
        *catalog.gains.warnings,
        *about_files(catalog, parameters.plan),
        *about_points(counts),
        *about_tiles,
    ]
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
        decided=decided
        | {
            "tiling": asdict(tiling),
            "intensity": catalog.gains.profile,
            "classes": replace(catalog.roles, stated={}).listing(),
        },
        cloud=_to_reopen(job, cloud),
        pieces=[chunk.key for chunk in catalog.chunks],
        blocks=blocks,
    )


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


def _summary(
    catalog: ChunkCatalog, parameters: TileParameters, tiling: Tiling, done: int, failed: int
) -> dict[str, Any]:
    return {
        "files": len(catalog.files),
        "points": int(sum(index.counts.sum() for index in catalog.indexes.values())),
        "method": parameters.plan.describe(),
        "intensity": parameters.calibration.describe(catalog.gains.applied),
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
