"""A job's point cloud, opened: its files, and what is to be read from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from treespecies_app.cache.keys import digest, stamp
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import MapFrame
from treespecies_app.core.points import TREE_ID
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.core.words import listed
from treespecies_app.features.registry import FEATURE_SETS
from treespecies_app.formats.lidar import LidarFile, LidarSurvey, open_lidar
from treespecies_app.survey.calibration import Calibration, open_calibration
from treespecies_app.survey.carried import carried_attributes
from treespecies_app.survey.job import SurveyJob, files_key
from treespecies_app.survey.waveforms import open_waveforms


@dataclass(frozen=True)
class Cloud:
    frame: MapFrame
    files: tuple[LidarFile, ...]  # to read points from; waveform peaks stand in when asked for
    waveform_files: tuple[LidarFile, ...]
    calibration: Calibration
    feature_sets: tuple[str, ...]
    extra: tuple[str, ...]
    warnings: tuple[str, ...]


_last: dict[object, Cloud] = {}
_last_headers: dict[object, tuple[LidarSurvey, list[str]]] = {}


def open_headers(
    paths: tuple[Path, ...], reading: ReadingSettings, progress: Progress
) -> LidarSurvey:
    """Opened once for the check of the inputs and the run that follows it."""
    key = paths, digest(files_key(paths), reading.for_lidar())
    if (found := _last_headers.get(key)) is None:
        notes = Progress(progress.step)
        found = open_lidar(paths, reading, notes), notes.warnings
        _last_headers.clear()
        _last_headers[key] = found
    for warning in found[1]:
        progress.warn(warning)
    return found[0]


def open_cloud(job: SurveyJob, folder: Path, progress: Progress) -> Cloud:
    """The last one is remembered: edits and views must not wait for thousands of headers."""
    key = job.method_key, job.files_key, job.lidar, folder, job.settings.crowns.tree_id
    cloud = _last.get(key)
    if cloud is None or not cloud.files[0].path.exists():
        cloud = _open(job, folder, Progress(progress.step))
        _last.clear()
        _last[key] = cloud
    return cloud


def _open(job: SurveyJob, folder: Path, notes: Progress) -> Cloud:
    settings = job.settings
    lidar = open_headers(job.lidar, settings.reading, notes)
    files = lidar.files
    with_waveforms: tuple[LidarFile, ...] = ()
    if settings.waveform.waveform_peaks or any(file.has_waveforms for file in files):
        files, with_waveforms = open_waveforms(files, settings, folder / "peaks", notes)
    calibration = open_calibration(lidar, job.trajectory, settings.reading, notes)
    asked = {FEATURE_SETS[name].name for name in _names(settings.features.extra_features)}
    # An order that stays when folders move, as the stored index refers to files by number.
    in_order = tuple(sorted(files, key=lambda file: stamp(file.path) or ()))
    carried = carried_attributes(in_order) if settings.reading.point_colours else ()
    available = ("points", *carried, *["waveforms"] * bool(with_waveforms))
    sets = tuple(
        entry.name
        for entry in FEATURE_SETS
        if entry.needs in available and (entry.default or entry.name in asked)
    )
    extra = tuple(sorted({*calibration.attributes, *(["gps_time"] * ("structure" in sets))}))
    if name := settings.crowns.tree_id:
        _require_attribute(files, name)
        extra += (TREE_ID + name.lower(),)
    extra += carried
    warnings = tuple(notes.warnings)
    return Cloud(lidar.frame, in_order, with_waveforms, calibration, sets, extra, warnings)


def _require_attribute(files: Sequence[LidarFile], name: str) -> None:
    for file in files:
        names = [attribute.name for attribute in file.header.attributes]
        if name.lower() not in map(str.lower, names):
            cause = f"It has no attribute '{name}'. Its attributes: {listed(names, 20)}."
            raise Refusal(file.path, cause, "Name one, or clear the tree id attribute (--tree-id).")


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]
