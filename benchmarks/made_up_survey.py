"""Stores made-up crowns as a finished survey, for benchmarks of the window at full size."""

from collections.abc import Iterable
from dataclasses import asdict, astuple
from pathlib import Path

from treespecies_app.core.boxes import envelope
from treespecies_app.core.crowns import Crowns
from treespecies_app.core.frame import MapFrame
from treespecies_app.core.grid import Raster
from treespecies_app.core.progress import Progress
from treespecies_app.core.table import FeatureTable
from treespecies_app.survey.crown_map import CrownMap, load_survey
from treespecies_app.survey.job import SurveyJob
from treespecies_app.survey.manifest import TileManifest
from treespecies_app.survey.rasters import write_rasters
from treespecies_app.survey.run import publish
from treespecies_app.survey.tile_cache import TileCache
from treespecies_app.survey.tile_result import TileResult, write_result


def write_survey(
    folder: Path,
    job: SurveyJob,
    crowns: Crowns,
    features: FeatureTable,
    canopy: Iterable[Raster] = (),
) -> CrownMap:
    """`crowns` are sorted by key; `canopy` holds tiles of about 700 cells that do not overlap.

    The survey counts as the result of `job`. If `folder` holds a real survey, the 3D view shows
    its points.
    """
    store, real = TileCache(folder.resolve()), load_survey(folder)
    write_result(store.path("tiles", "crowns"), TileResult(crowns, crowns.outlines, features), {})
    tiles: list[dict] = [{"key": "crowns"}]
    for number, chm in enumerate(canopy):
        path = store.path("tiles", f"canopy{number}")
        flat = Raster(chm.grid, chm.values * 0)
        overviews = write_rasters(path.with_suffix(".tif"), {"chm": chm, "dtm": flat})
        write_result(path, TileResult.joined([]), {}, overviews)
        tiles.append({"key": path.stem, "grid": astuple(chm.grid), "points": 0})
    made_up = {"key": job.unedited_key, "tiles": tiles}
    made_up["bounds"] = list(envelope(crowns.outlines.boxes))
    rest = vars(real.manifest) if real else {"frame": asdict(job.frame or MapFrame())}
    return publish(job, TileManifest(**rest | made_up), [], store, Progress())
