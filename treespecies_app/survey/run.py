"""Brings a stored survey up to date with a job."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from treespecies_app.cache.arrayfile import ArrayFile, grouped, open_if_whole
from treespecies_app.cache.keys import digest
from treespecies_app.core.crowns import Crowns
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid
from treespecies_app.core.progress import Progress
from treespecies_app.survey.build_tiles import build_tiles
from treespecies_app.survey.crown_map import CrownMap, load_survey
from treespecies_app.survey.imported import imported_manifest
from treespecies_app.survey.job import FORMAT, OnTile, SurveyJob
from treespecies_app.survey.limits import dropped_places, drops_in, on_the_map
from treespecies_app.survey.manifest import TileManifest
from treespecies_app.survey.merging import TileLayer, merge
from treespecies_app.survey.patches import Patch, make_patches
from treespecies_app.survey.raster_tiles import build_raster_tiles
from treespecies_app.survey.rasters import TileRasters
from treespecies_app.survey.stored_crowns import keys_in_use, trim_heap
from treespecies_app.survey.tile_cache import TileCache
from treespecies_app.survey.tile_result import TileResult


def run_survey(
    job: SurveyJob, folder: Path, progress: Progress, on_tile: OnTile | None = None
) -> CrownMap:
    """Computes only what `folder` lacks. Earlier surveys stay readable while they are held."""
    store, earlier = TileCache(folder.absolute()), load_survey(folder)
    if earlier and _still_holds(earlier, job):
        manifest = earlier.manifest
    elif job.lidar:
        manifest = build_tiles(job, store, progress, lambda key: _announce(store, key, on_tile))
    elif job.rasters.height_rasters or (job.rasters.images and not job.given):
        manifest = build_raster_tiles(
            job, store, progress, lambda key: _announce(store, key, on_tile)
        )
    elif job.given:
        manifest = imported_manifest(job, job.given, store)
    else:
        raise Refusal(folder, "There is nothing to make crowns from.", "Add a point cloud.")
    if not (earlier and manifest is earlier.manifest):  # the next edit needs the same memory
        trim_heap()
    patches = (
        make_patches(job, manifest, store, progress) if job.edits and not manifest.given else []
    )
    survey = publish(job, manifest, patches, store, progress)
    store.keep_only(keys_in_use(store))
    for warning in survey.warnings:
        progress.warn(warning)
    return survey


def _still_holds(earlier: CrownMap, job: SurveyJob) -> bool:
    """What failed is tried again on a plain run, but not after every edit."""
    return earlier.manifest.key == job.unedited_key and (earlier.complete or earlier.key != job.key)


def _announce(store: TileCache, key: str, on_tile: OnTile | None) -> None:
    if on_tile is None:
        return
    path = store.path("tiles", key)
    file = ArrayFile(path)
    if file.facts["grid"]:
        # A copy, so that the map does not hold every tile's file open.
        crowns = Crowns.concatenate([TileResult.read(file).crowns])
        on_tile(crowns, TileRasters(path, Grid(*file.facts["grid"])).read("chm"))


def publish(
    job: SurveyJob,
    manifest: TileManifest,
    patches: Sequence[Patch],
    store: TileCache,
    progress: Progress,
) -> CrownMap:
    """Join the tiles and patches, and make the result the folder's survey."""
    name = _join_tiles(job, manifest, store, progress)
    if job.edits:
        name = _join_edits(job, name, manifest, patches, store, progress)
    survey = CrownMap(store, name)
    survey.inputs = job.inputs
    survey.workers = job.settings.computing.workers
    store.make_current(name)
    return survey


def _join_tiles(
    job: SurveyJob, manifest: TileManifest, store: TileCache, progress: Progress
) -> str:
    """Store the survey as it is before any edit, and return its name."""
    keys = [tile["key"] for tile in manifest.tiles]
    facts = {
        "format": FORMAT,
        "key": job.key_before_edits,
        "base": vars(manifest) | {"blocks": None},
        "layers": keys,
        "sizes": store.sizes(keys),
        "unfitted_edits": [],
    }
    path = store.path("surveys", name := digest(facts))
    if not open_if_whole(path):
        shown = None if manifest.given else partial(on_the_map, job.area, dropped_places(()))
        layers = [TileLayer(store.path("tiles", key), (), shown) for key in keys]
        merge(layers, path, facts, grouped("blocks", manifest.blocks), progress)
    return name


def _join_edits(
    job: SurveyJob,
    unedited: str,
    manifest: TileManifest,
    patches: Sequence[Patch],
    store: TileCache,
    progress: Progress,
) -> str:
    """Store only what the edits change: the crowns of their patches, and the keys that go."""
    keys, dropped = [patch.key for patch in patches], dropped_places(job.edits)
    fitted = {patch.edits[-1].number for patch in patches}
    fitted |= {edit.number for edit in job.edits if edit.kind == "drop"}
    columns = ArrayFile(store.path("surveys", unedited)).facts
    facts = {
        "format": FORMAT,
        "key": job.key,
        "unedited": unedited,
        "names": columns["names"],
        "sets": columns["sets"],
        "layers": keys,
        "sizes": store.sizes(keys),
        "unfitted_edits": [edit.number for edit in job.edits if edit.number not in fitted],
    }
    path = store.path("surveys", name := digest(facts))
    if open_if_whole(path):
        return name

    def layer(key: str, box: Bounds, later: Sequence[Patch]) -> TileLayer:
        hidden = tuple(patch.box for patch in later if patch.box.intersects(box))
        return TileLayer(store.path("tiles", key), hidden, partial(on_the_map, job.area, dropped))

    removed = [np.empty(0, np.int64)]
    for tile in manifest.tiles:
        box = Bounds(*tile.get("box", manifest.bounds))
        if any(patch.box.intersects(box) for patch in patches) or drops_in(box, dropped):
            edited = layer(tile["key"], box, patches)
            crowns = TileResult.read(ArrayFile(edited.path)).crowns
            removed.append(crowns.keys[~edited.shown(crowns)])
    layers = [layer(patch.key, patch.box, patches[at + 1 :]) for at, patch in enumerate(patches)]
    merge(layers, path, facts, {"removed": np.unique(np.concatenate(removed))}, progress)
    return name
