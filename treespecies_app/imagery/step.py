"""The project's imagery step: check the images, and compute what is stale."""

from contextlib import suppress
from pathlib import Path

from treespecies_app.cache.arrayfile import open_if_whole
from treespecies_app.cache.keys import digest, keep_only, stamp
from treespecies_app.core.errors import Refusal
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.core.settings.declare import key_values
from treespecies_app.formats.images.files import image_files
from treespecies_app.formats.images.vrt import is_vrt, read_vrt
from treespecies_app.imagery.computing import compute_imagery
from treespecies_app.imagery.result import Imagery
from treespecies_app.survey.crown_map import CrownMap

_VERSION = 2  # of the stored features; raise it when their definitions change
_SUFFIX = ".imagery"


def imagery_key(inputs: Inputs, settings: Settings, survey: CrownMap) -> str:
    return digest(_images_key(inputs, settings, survey), survey.key)


def update_imagery(
    inputs: Inputs, settings: Settings, survey: CrownMap, folder: Path, progress: Progress
) -> Imagery:
    """Crowns whose outlines are as before keep their features. A failure changes nothing."""
    images_key, key = _images_key(inputs, settings, survey), imagery_key(inputs, settings, survey)
    path = folder / f"{key}{_SUFFIX}"
    file = open_if_whole(path)
    if file is None:
        stored = filter(None, map(open_if_whole, _stored(folder)))
        earlier = next((file for file in stored if file.facts["images"] == images_key), None)
        facts = {"key": key, "images": images_key, "survey": survey.key}
        file = compute_imagery(path, facts, inputs, settings, survey, earlier, progress)
    with suppress(OSError):
        path.touch()
    keep_only(_stored(folder), [key])
    imagery = Imagery(file, survey, inputs.images)
    for warning in imagery.warnings:
        progress.warn(warning)
    return imagery


def load_imagery(folder: Path, survey: CrownMap, inputs: Inputs) -> Imagery | None:
    """The latest result, if it belongs to this survey."""
    file = next(map(open_if_whole, _stored(folder)), None)
    belongs = file and file.facts["survey"] == survey.key
    return Imagery(file, survey, inputs.images) if file and belongs else None


def _stored(folder: Path) -> list[Path]:
    return sorted(folder.glob(f"*{_SUFFIX}"), key=lambda path: -path.stat().st_mtime_ns)


def _images_key(inputs: Inputs, settings: Settings, survey: CrownMap) -> str:
    """All that matters but the user's edits of crowns."""
    paths = [*inputs.images, *filter(None, [inputs.wavelengths])]
    files = [[stamp(file) for file in _files_of(path)] for path in paths]
    chosen = key_values(settings.imagery), settings.reading.crs
    return digest(_VERSION, files, survey.manifest.key, *chosen)


def _files_of(path: Path) -> list[Path]:
    """The tiles, and the headers that say where they lie."""
    try:
        files = image_files(path)
        files += read_vrt(path)[1] if is_vrt(path) else []
    except Refusal:
        return []
    beside = (Path(f"{name}.hdr") for file in files for name in (file, file.with_suffix("")))
    return files + [header for header in beside if header.exists()]
