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
from treespecies_app.survey.base import Base
from treespecies_app.survey.job import SurveyJob
from treespecies_app.survey.parts import Part, write_part
from treespecies_app.survey.rasters import write_rasters
from treespecies_app.survey.result import Survey, load_survey
from treespecies_app.survey.run import publish
from treespecies_app.survey.store import Store


def write_survey(
    folder: Path,
    job: SurveyJob,
    crowns: Crowns,
    features: FeatureTable,
    canopy: Iterable[Raster] = (),
) -> Survey:
    """`crowns` are sorted by key; `canopy` holds tiles of about 700 cells that do not overlap.

    The survey counts as the result of `job`. If `folder` holds a real survey, the 3D view shows
    its points.
    """
    store, real = Store(folder.resolve()), load_survey(folder)
    write_part(store.path("tiles", "crowns"), Part(crowns, crowns.outlines, features), {})
    tiles: list[dict] = [{"key": "crowns"}]
    for number, chm in enumerate(canopy):
        path = store.path("tiles", f"canopy{number}")
        flat = Raster(chm.grid, chm.values * 0)
        overviews = write_rasters(path.with_suffix(".tif"), {"chm": chm, "dtm": flat})
        write_part(path, Part.joined([]), {}, overviews)
        tiles.append({"key": path.stem, "grid": astuple(chm.grid), "points": 0})
    made_up = {"key": job.unedited_key, "tiles": tiles}
    made_up["bounds"] = list(envelope(crowns.outlines.boxes))
    rest = vars(real.base) if real else {"frame": asdict(job.frame or MapFrame())}
    return publish(job, Base(**rest | made_up), [], store, Progress())
