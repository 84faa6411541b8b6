"""Given crown polygons where there are no points to measure them by."""

from dataclasses import asdict

import numpy as np
import shapely

from treespecies_app.cache.arrayfile import open_if_whole
from treespecies_app.cache.keys import digest, fingerprint
from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import envelope
from treespecies_app.core.crowns import Crowns, Outlines
from treespecies_app.core.frame import MapFrame
from treespecies_app.survey.job import SurveyJob
from treespecies_app.survey.manifest import TileManifest
from treespecies_app.survey.tile_cache import TileCache
from treespecies_app.survey.tile_result import TileResult, write_result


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
