"""What is decided once for a whole survey, from a sample that does not depend on the tiling."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from statistics import median_low
from typing import Any

import numpy as np

from treespecies_app.cache.arrayfile import open_if_whole, write_arrays
from treespecies_app.cache.keys import digest
from treespecies_app.cache.workers import Workers
from treespecies_app.canopy.learned import kind_of_heights
from treespecies_app.canopy.plan import CrownPlan, plan_crowns
from treespecies_app.canopy.roofs import roof_cell
from treespecies_app.canopy.surfaces import build_surfaces
from treespecies_app.core.boxes import centres
from treespecies_app.core.frame import Bounds, MapFrame
from treespecies_app.core.grid import Raster
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.points import Points
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.core.settings.crowns import CrownSettings
from treespecies_app.formats.lidar import LidarFile
from treespecies_app.survey.calibration import Calibration
from treespecies_app.survey.chunk_catalog import ChunkCatalog
from treespecies_app.survey.cloud import Cloud
from treespecies_app.survey.gathering import gather
from treespecies_app.survey.heights import Terrain, open_terrain, settle_ground
from treespecies_app.survey.job import SurveyJob
from treespecies_app.survey.kernels import BIN
from treespecies_app.survey.photo import Photo, find_photo, photo_shift

_WINDOWS = 5
_WINDOW_POINTS = 100_000
_WINDOW_SIDES = 40.0, 250.0  # m
_SMALL_SURVEY = 5e5  # m², as points over pulses per m²; mirror images then cost a few seconds


@dataclass(frozen=True)
class TileParameters:
    """All that a tile needs besides its source."""

    plan: CrownPlan
    feature_sets: tuple[str, ...]
    key: str
    photo: Photo | None = None
    calibration: Calibration = Calibration()  # noqa: RUF009 (it is frozen)
    extra: tuple[str, ...] = ()  # optional attributes to read
    waveform_files: tuple[LidarFile, ...] = ()
    screen: bool = False  # for what is no tree
    terrain: Terrain | None = None

    @classmethod
    def of(cls, job: SurveyJob, cloud: Cloud, decided: dict[str, Any]) -> "TileParameters":
        plan = stored_plan(decided)
        calibration = replace(cloud.calibration, reference=decided["reference_range"])
        key = digest(tile_key(job, decided), calibration.reference, cloud.feature_sets)
        photo = stored_photo(job.inputs, cloud.frame, job.settings, decided)
        own = cls(
            plan, cloud.feature_sets, key, photo, calibration, cloud.extra, cloud.waveform_files
        )
        return replace(own, **_of_surfaces(job, cloud.frame, plan))


def _of_surfaces(job: SurveyJob, frame: MapFrame, plan: CrownPlan) -> dict[str, Any]:
    terrain = open_terrain(job, frame, Progress()) if plan.ground == "dtm" else None
    return {"screen": job.settings.reading.non_trees == "remove", "terrain": terrain}


def tile_key(job: SurveyJob, decided: dict[str, Any]) -> str:
    plan = stored_plan(decided)
    method = asdict(plan) | {"tree_id": job.settings.crowns.tree_id}
    if plan.method.needs != "points":
        # These shift when a file is added, and crowns from rasters follow them only in steps.
        del method["density"], method["slope"]
    photo = [job.images_key, decided["photo_shift"]] if plan.photo else None
    method["roof_cell"] = roof_cell(plan.density)
    if plan.segmenter == "learned":
        method["heights"] = kind_of_heights(plan)
    return digest(job.method_key, method, plan.method.fingerprint, photo)


def with_photo(
    plan: CrownPlan, job: SurveyJob, frame: MapFrame, canopy: Iterable[Raster], progress: Progress
) -> dict[str, Any]:
    """The plan to store, and where the network sees a photograph, its shift onto `canopy`."""
    photo = find_photo(job.inputs, frame, job.settings) if job.uses_images else None
    if photo is None:
        return {"plan": asdict(plan)}
    setting = job.settings.imagery.image_shift
    shift = photo_shift(photo, setting, list(canopy), plan.raster_cell, progress)
    seen = {"photo_name": photo.source.name, "photo_shift": list(shift)}
    return {"plan": asdict(replace(plan, photo=True)), **seen}


def stored_photo(
    inputs: Inputs, frame: MapFrame, settings: Settings, decided: dict[str, Any]
) -> Photo | None:
    photo = find_photo(inputs, frame, settings) if "photo_shift" in decided else None
    return photo and photo.shifted(*decided["photo_shift"])


def stored_plan(decided: dict[str, Any]) -> CrownPlan:
    """A plan of another release may lack fields or have others; its survey must still be shown."""
    usual = asdict(plan_crowns(CrownSettings(), []))
    return CrownPlan(**{name: decided["plan"].get(name, value) for name, value in usual.items()})


def estimate_parameters(
    job: SurveyJob, cloud: Cloud, catalog: ChunkCatalog, workers: Workers, progress: Progress
) -> dict[str, Any]:
    """Plain values, which are stored so that a resumed run reads no sample."""
    path = catalog.store.path("plans", job.unedited_key)
    if stored := open_if_whole(path):
        return stored.facts
    windows = _windows(catalog, workers, progress)
    catalog.read((n for box in windows for n in catalog.near(box)), workers, progress)
    sample: dict[Bounds, Points] = {}
    sampled: set[int] = set()
    for box in windows:
        numbers = [number for number in catalog.near(box) if number in catalog.indexes]
        sampled.update(catalog.file_of[numbers].tolist())
        sample[box], _ = gather(catalog.sources(numbers), box, cloud.extra)
    levels = [catalog.brightness[file] for file in sampled if catalog.brightness[file]]
    plan = plan_crowns(job.settings.crowns, list(sample.values()))
    plan, warnings = settle_ground(job, cloud.frame, plan, sample)
    count = sum(chunk.count for chunk in catalog.chunks)
    plan = replace(plan, small_survey=bool(count <= _SMALL_SURVEY * plan.density))
    more = _of_surfaces(job, cloud.frame, plan)
    canopy = (
        build_surfaces(points, box, plan, **more).chm
        for box, points in sample.items()
        if len(points)
    )
    decided = with_photo(plan, job, cloud.frame, canopy, progress) | {
        "warnings": warnings,
        "reference_range": cloud.calibration.usual_range(list(sample.values())),
        "brightness": median_low(levels or [0.0]),
        "points_per_m2": _density(catalog),
    }
    if not catalog.failures:
        write_arrays(path, decided, {})
    return decided


def _windows(catalog: ChunkCatalog, workers: Workers, progress: Progress) -> list[Bounds]:
    """Squares in the thick of chunks that are spread evenly over the survey's points."""
    totals = np.cumsum([chunk.count for chunk in catalog.chunks])
    chosen = np.searchsorted(totals, totals[-1] * (np.arange(_WINDOWS) + 0.5) / _WINDOWS)
    spare = iter(range(len(totals)))
    anchors: list[int] = np.unique(chosen).tolist()
    while True:
        catalog.read(anchors, workers, progress)
        anchors = [n for n in anchors if n in catalog.indexes and len(catalog.indexes[n].bins)]
        if anchors or (another := next(spare, None)) is None:
            return [_window(catalog, number) for number in anchors]
        anchors = [another]


def _window(catalog: ChunkCatalog, number: int) -> Bounds:
    boxes, counts = catalog.bins([number])
    x, y = centres(boxes)
    middle = np.average(x, weights=counts), np.average(y, weights=counts)
    full = counts >= np.median(counts)
    nearest = np.argmin(np.where(full, np.hypot(x - middle[0], y - middle[1]), np.inf))
    side = np.clip(BIN * math.sqrt(_WINDOW_POINTS / counts[full].mean()), *_WINDOW_SIDES)
    return Bounds(*[float(x[nearest]), float(y[nearest])] * 2).grown(float(side) / 2)


def _density(catalog: ChunkCatalog) -> float:
    """Points per square metre in the bin of the typical point, as far as chunks are read."""
    boxes, counts = catalog.bins(catalog.indexes)
    if not len(counts):
        return 1.0
    totals = np.bincount(np.unique(boxes, axis=0, return_inverse=True)[1], counts)
    return float(np.average(totals, weights=totals)) / BIN**2
