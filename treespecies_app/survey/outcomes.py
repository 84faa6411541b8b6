"""How the tiles ended."""

import logging
from dataclasses import dataclass
from typing import Any

from treespecies_app.cache.atomic import StorageRefusal
from treespecies_app.core.frame import MapFrame
from treespecies_app.survey.imported import store_unmeasured, unmeasured_rows
from treespecies_app.survey.job import SurveyJob
from treespecies_app.survey.tile_cache import TileCache
from treespecies_app.survey.tiling import Tile, Tiling
from treespecies_app.survey.warnings import about_failures

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    key: str
    facts: dict[str, Any] | None = None
    error: Exception | None = None


def outcome_of(key: str, future: Any) -> Outcome:
    try:
        return Outcome(key, future.result())
    except StorageRefusal:
        raise
    except Exception as error:  # no one tile ends a run
        _log.info("A tile failed", exc_info=error)
        return Outcome(key, error=error.with_traceback(None))


def list_tiles(
    job: SurveyJob, outcomes: dict[Tile, Outcome], tiling: Tiling, store: TileCache, frame: MapFrame
) -> tuple[list[dict[str, Any]], list[Exception], list[str]]:
    """The tiles for the manifest, the errors of those that failed, and the warnings."""
    done = {tile: outcome.facts for tile, outcome in outcomes.items() if outcome.facts}
    failures = {tiling.box(tile): o.error for tile, o in outcomes.items() if o.error}
    warnings = list(about_failures(failures, frame.unit_m))
    tiles = [
        {"key": outcomes[tile].key, "box": tiling.box(tile), "grid": facts["grid"]}
        | {"points": facts["counts"].get("points", 0)}
        for tile, facts in done.items()
    ]
    if done and job.given is not None and len(rows := unmeasured_rows(job.given, done)):
        tiles.append({"key": store_unmeasured(job.given, rows, store)})
        data = "LiDAR points" if job.lidar else "canopy data"
        warnings.append(f"{len(rows):,} of the given crowns have no {data} and no height.")
    return tiles, list(failures.values()), warnings
