"""Applies crown edits by redoing only the box that each one can change.

Patch n knows the edits up to n, and covers the patches before it. So a new edit costs one small
patch, however many lie around it, and undoing it costs none.
"""

from dataclasses import astuple, dataclass
from functools import partial
from typing import Any

import numpy as np

from treespecies_app.cache.arrayfile import open_if_whole
from treespecies_app.cache.keys import digest
from treespecies_app.cache.workers import on_threads
from treespecies_app.core.boxes import clipped, envelope, touching
from treespecies_app.core.crowns import CrownEdit
from treespecies_app.core.frame import Bounds
from treespecies_app.core.progress import Progress
from treespecies_app.survey.cloud import open_cloud
from treespecies_app.survey.gathering import stored_sources
from treespecies_app.survey.job import SurveyJob
from treespecies_app.survey.manifest import TileManifest
from treespecies_app.survey.parameters import TileParameters
from treespecies_app.survey.raster_tiles import raster_source
from treespecies_app.survey.tile_cache import TileCache
from treespecies_app.survey.tile_source import PointSource, TileSource
from treespecies_app.survey.tiles import TileTask, run_tile
from treespecies_app.survey.tiling import Tiling


@dataclass(frozen=True)
class Patch:
    key: str
    box: Bounds
    edits: tuple[CrownEdit, ...]  # its own is the last


def make_patches(
    job: SurveyJob, manifest: TileManifest, store: TileCache, progress: Progress
) -> list[Patch]:
    """The patches of the edits that fit the crowns."""
    tiling = Tiling(**manifest.decided["tiling"])
    patches = _patches(job, manifest, tiling.buffer)
    applied: dict[str, list[int]] = {}

    def note(key: str, future: Any) -> None:
        applied[key] = future.result()["applied"]

    with on_threads(job.settings.computing.workers) as workers:
        for number, patch in enumerate(patches):
            if stored := open_if_whole(store.path("tiles", patch.key)):
                applied[patch.key] = stored.facts["applied"]
                continue
            progress.step("Applying crown edits", number, len(patches))
            task = _task(patch, job, manifest, tiling, store, progress)
            while not workers.has_room:
                workers.finish_one(progress)
            workers.start(partial(note, patch.key), run_tile, task)
        workers.finish_all(progress)
    return [patch for patch in patches if patch.edits[-1].number in applied[patch.key]]


def _patches(job: SurveyJob, manifest: TileManifest, buffer: float) -> list[Patch]:
    bounds = Bounds(*manifest.bounds)
    # A tile takes the end of a move that it cannot see to fit, and no tile sees past the survey.
    regrowing = [
        edit
        for edit in job.edits
        if edit.kind != "drop" and (edit.kind != "move_top" or bounds.contains(*edit.places[1]))
    ]
    places = np.array([envelope(np.tile(edit.places, 2)) for edit in regrowing])
    patches = []
    for number, edited in enumerate(places.tolist()):
        box = clipped(Bounds(*edited), bounds).grown(buffer)
        if box.width > 0 and box.height > 0:
            near = touching(box.grown(buffer), places[: number + 1])
            edits = tuple(regrowing[row] for row in near)
            patches.append(
                Patch(digest(manifest.key, [astuple(edit) for edit in edits]), box, edits)
            )
    return patches


def _task(
    patch: Patch,
    job: SurveyJob,
    manifest: TileManifest,
    tiling: Tiling,
    store: TileCache,
    progress: Progress,
) -> TileTask:
    largest = max(tiling.size, 4 * tiling.buffer)
    source: TileSource
    if manifest.cloud:
        cloud = open_cloud(job, store.folder, progress)
        parameters = TileParameters.of(job, cloud, manifest.decided)
        chunks = stored_sources(cloud.files, manifest.blocks, patch.box.grown(tiling.buffer))
        source = PointSource(parameters, chunks, True, job.settings.computing.workers)
    else:
        parameters, source = raster_source(job, manifest.decided)
    return TileTask(
        parameters,
        tiling.halved(patch.box, lambda box: max(box.width, box.height) > largest),
        tiling.buffer,
        source,
        store.path("tiles", patch.key),
        edits=patch.edits,
        workers=job.settings.computing.workers,
    )
