"""Crown polygons that were given, in place of delineated ones."""

from dataclasses import asdict
from typing import Any

import numpy as np
import shapely

from treespecies_app.cache.arrayfile import open_if_whole
from treespecies_app.cache.keys import digest, fingerprint
from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import centres, envelope, touching
from treespecies_app.core.crowns import Crowns, Outlines
from treespecies_app.core.frame import Bounds, MapFrame
from treespecies_app.survey.job import SurveyJob
from treespecies_app.survey.manifest import TileManifest
from treespecies_app.survey.tile_cache import TileCache
from treespecies_app.survey.tile_result import TileResult, write_result
from treespecies_app.survey.tiling import Tile

_WIDEST_REACH = 100.0  # m from a given polygon's centre; beyond it, that is no crown


def given_in(given: Outlines | None, box: Bounds) -> tuple[Array, Outlines] | None:
    """The rows and polygons whose centres lie in a tile."""
    if given is None:
        return None
    rows = touching(box, given.boxes)
    rows = rows[box.contains(*centres(given.boxes[rows]))]
    return rows, given.take(rows)


def given_key(given: tuple[Array, Outlines] | None) -> Any:
    return given and (given[0].tolist(), fingerprint(given[1].wkb.data))


def given_reach(given: Outlines | None) -> float:
    if not given:
        return 0.0
    widest = np.nanmax(given.boxes[:, 2:] - given.boxes[:, :2])
    return float(min(np.ceil(widest / 2), _WIDEST_REACH))


def unmeasured_rows(given: Outlines, done: dict[Tile, Any]) -> Array:
    """The rows of polygons that no tile took."""
    left = np.ones(len(given), bool)
    for facts in done.values():
        for box in facts["measured"]:
            left &= ~Bounds(*box).contains(*centres(given.boxes))
    return np.flatnonzero(left)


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
