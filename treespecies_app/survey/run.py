"""Brings a stored survey up to date with a job."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from treespecies_app.cache.arrayfile import ArrayFile, grouped, open_if_whole
from treespecies_app.cache.keys import digest
from treespecies_app.core.crowns import Crowns
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid, Raster
from treespecies_app.core.progress import Progress
from treespecies_app.survey.build_tiles import build_tiles
from treespecies_app.survey.crown_map import CrownMap, load_survey
from treespecies_app.survey.imported import imported_manifest
from treespecies_app.survey.job import FORMAT, SurveyJob
from treespecies_app.survey.limits import dropped_places, on_the_map
from treespecies_app.survey.manifest import TileManifest
from treespecies_app.survey.merging import TileLayer, merge
from treespecies_app.survey.patches import Patch, make_patches
from treespecies_app.survey.raster_tiles import build_raster_tiles
from treespecies_app.survey.rasters import TileRasters
from treespecies_app.survey.stored_crowns import trim_heap
from treespecies_app.survey.tile_cache import TileCache
from treespecies_app.survey.tile_result import TileResult

OnTile = Callable[[Crowns, Raster], None]


def run_survey(
    job: SurveyJob, folder: Path, progress: Progress, on_tile: OnTile | None = None
) -> CrownMap:
    """Computes only what `folder` lacks. The survey stored there stays readable throughout.

    `on_tile` gets the crowns and canopy heights of each tile as it is finished.
    """
    store, earlier = TileCache(folder.absolute()), load_survey(folder)
    if earlier and _still_holds(earlier, job):
        manifest = earlier.manifest
    elif job.lidar:
        manifest = build_tiles(job, store, progress, lambda key: _announce(store, key, on_tile))
    elif job.rasters.chm or job.rasters.dsm or (job.rasters.images and not job.given):
        manifest = build_raster_tiles(
            job, store, progress, lambda key: _announce(store, key, on_tile)
        )
    elif job.given:
        manifest = imported_manifest(job, job.given, store)
    else:
        raise Refusal(folder, "There is nothing to make crowns from.", "Add a point cloud.")
    patches = (
        make_patches(job, manifest, store, progress) if job.edits and not manifest.given else []
    )
    survey = publish(job, manifest, patches, store, progress)
    store.keep_only([*survey.stored_keys, *(earlier.stored_keys if earlier else ())])
    trim_heap()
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
    parts = [(tile["key"], Bounds(*tile.get("box", manifest.bounds)), 0) for tile in manifest.tiles]
    parts += [(patch.key, patch.box, number + 1) for number, patch in enumerate(patches)]
    shown = None if manifest.given else partial(on_the_map, job.area, dropped_places(job.edits))
    layers = [
        TileLayer(
            store.path("tiles", key),
            tuple(p.box for p in patches[later:] if p.box.intersects(box)),
            shown,
        )
        for key, box, later in parts
    ]
    fitted = {patch.edits[-1].number for patch in patches}
    fitted |= {edit.number for edit in job.edits if edit.kind == "drop"}
    facts = {
        "format": FORMAT,
        "key": job.key,
        "base": vars(manifest) | {"blocks": None},
        "layers": [key for key, _, _ in parts],
        "sizes": store.sizes(key for key, _, _ in parts),
        "unfitted_edits": [edit.number for edit in job.edits if edit.number not in fitted],
    }
    name = digest(facts)
    if not open_if_whole(store.path("surveys", name)):
        merge(
            layers, store.path("surveys", name), facts, grouped("blocks", manifest.blocks), progress
        )
    survey = CrownMap(store, name)
    survey.inputs = job.inputs
    survey.workers = job.settings.computing.workers
    store.make_current(name)
    return survey
