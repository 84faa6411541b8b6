"""Recognises input files that were copied with new times, so that their results still hold."""

import hashlib
from contextlib import suppress
from pathlib import Path

from treespecies_app.cache.arrayfile import open_if_whole, write_arrays
from treespecies_app.cache.keys import COPY_OF, stamp
from treespecies_app.cache.workers import map_threads
from treespecies_app.core.errors import Refusal
from treespecies_app.core.inputs import Inputs, paths_by_kind
from treespecies_app.core.progress import Progress
from treespecies_app.formats.files import SHAPEFILE_COMPANIONS
from treespecies_app.formats.images.files import image_files
from treespecies_app.formats.lidar import WAVE_SUFFIXES, lidar_paths

_FILE = "checksums.arrays"
_COMPANIONS = (".hdr", *SHAPEFILE_COMPANIONS, *WAVE_SUFFIXES)


def recognise_copies(
    inputs: Inputs, folder: Path, progress: Progress, workers: int | None, record: bool
) -> None:
    """Reads a file only when it has a known name and size at a new time, or to `record` it."""
    stored = open_if_whole(folder / _FILE)
    # By stamp: the checksum, and the time under which its results are stored.
    known = {tuple(row[:3]): tuple(row[3:]) for row in stored.facts["files"]} if stored else {}
    first_time = {
        (name, size, checksum): time for (name, size, _), (checksum, time) in known.items()
    }
    sizes, files = {key[:2] for key in known}, _files(inputs)
    present = {own: known[own] for own in files.values() if own in known}
    unread = [p for p, own in files.items() if own not in known and (record or own[:2] in sizes)]
    stage = "Checking the input files"
    checksums = map_threads(_checksum, unread, workers, progress, stage) if unread else []
    for path, checksum in zip(unread, checksums, strict=True):
        if checksum:
            own = files[path]
            in_use = stamp(path) or own  # another open project may have recognised it
            present[own] = checksum, first_time.get((*own[:2], checksum), in_use[2])
    COPY_OF.update({own: (*own[:2], time) for own, (_, time) in present.items() if time != own[2]})
    if record and not present.keys() <= known.keys():
        # Files out of reach stay known.
        names = {own[0] for own in present}
        kept = {own: facts for own, facts in known.items() if own[0] not in names} | present
        write_arrays(folder / _FILE, {"files": [own + facts for own, facts in kept.items()]}, {})


def _checksum(path: Path) -> str | None:
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]
    return None


def _files(inputs: Inputs) -> dict[Path, tuple[str, int, int]]:
    """Each input with its companions, and each folder's files."""
    found: list[Path] = []
    for kind, paths in paths_by_kind(inputs).items():
        for path in paths:
            with suppress(OSError, Refusal):
                if not path.is_dir():
                    files = [path]
                else:
                    files = lidar_paths([path]) if kind == "lidar" else image_files(path)
                found += files
                found += [file.with_suffix(ending) for file in files for ending in _COMPANIONS]
    states = {path: path.stat() for path in found if path.is_file()}
    return {path: (path.name, state.st_size, state.st_mtime_ns) for path, state in states.items()}
