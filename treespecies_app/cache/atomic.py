"""Replacing files so that a failure at any point leaves the earlier ones whole."""

import errno
import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from treespecies_app.core.errors import Refusal
from treespecies_app.core.paths import extended, patiently

UNFINISHED = ".writing-"
_LEAST_FREE_BYTES = 1_000_000


class StorageRefusal(Refusal):
    """A file cannot be written. Unlike a bad input file or tile, this ends a run."""


@contextmanager
def replacing(path: Path, stale: Iterable[Path] = (), scratch: bool = False) -> Iterator[Path]:
    """Gives a temporary path of the same name, which takes the place of `path` on success.

    Files written beside the temporary one move with it, all or none. `stale` are companions of
    the earlier file, such as its index, that would be wrong for the new one. All is synced to
    disk, except `scratch`, which no later run reads.
    """
    path = Path(extended(str(Path(path).absolute()), 40) if sys.platform == "win32" else path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # On Windows, files from a folder of `tempfile` would stay closed to other users.
        folder = path.parent / f"{UNFINISHED}{secrets.token_hex(4)}"
        folder.mkdir()
        (folder / "new").mkdir()
        try:
            yield folder / "new" / path.name
            for written in () if scratch else (folder / "new").iterdir():
                _sync(written)
            _swap(folder, path.parent, stale)
            if not scratch:
                with suppress(OSError):  # Windows and some network shares cannot sync a folder
                    _sync(path.parent)
        finally:
            shutil.rmtree(folder / "new", ignore_errors=True)
            # Earlier files that could not be put back are kept.
            if not (folder / "old").exists() or not any((folder / "old").iterdir()):
                shutil.rmtree(folder, ignore_errors=True)
    except OSError as error:
        raise _refusal(path, error) from error


def write_failure(path: Path, error: Exception | str) -> OSError:
    """What to raise inside `replacing` for a library's error, which seldom says its cause."""
    if shutil.disk_usage(path.parent).free < _LEAST_FREE_BYTES:
        return OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    return OSError(str(error))


def _sync(path: Path) -> None:
    handle = (
        os.open(path, os.O_RDONLY)
        if path.is_dir()
        else patiently(partial(os.open, path, os.O_RDWR))
    )
    try:
        os.fsync(handle)
    finally:
        os.close(handle)


def _swap(folder: Path, target: Path, stale: Iterable[Path]) -> None:
    new = sorted((folder / "new").iterdir())
    places = [target / file.name for file in new]
    if blocked := next((place for place in places if place.is_dir()), None):
        raise Refusal(blocked, "A folder has this name.", "Move it, or choose another name.")
    earlier = [place for place in dict.fromkeys([*places, *stale]) if place.exists()]
    moves = list(zip(new, places, strict=True))
    if len({*places, *earlier}) > 1:
        (folder / "old").mkdir()
        moves = [(place, folder / "old" / place.name) for place in earlier] + moves
    done: list[tuple[Path, Path]] = []
    try:
        for source, destination in moves:
            patiently(partial(source.replace, destination))
            done.append((source, destination))
    except BaseException:
        for source, destination in reversed(done):
            patiently(partial(destination.replace, source))
        raise
    shutil.rmtree(folder / "old", ignore_errors=True)


def _refusal(path: Path, error: OSError) -> Refusal:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        cause, remedy = "The disk is full.", "Free some space, or choose another disk."
    elif error.errno in (errno.EACCES, errno.EPERM, errno.EROFS, errno.EBUSY):
        cause = "It cannot be written: its folder is read-only, or another program holds it."
        remedy = "Close it in the other program, or choose another folder."
    else:
        cause = f"It cannot be written: {str(error.strerror or error).rstrip('.')}."
        remedy = "Check the folder and the free space on its disk."
    return StorageRefusal(path, cause, f"{remedy} Earlier files are unchanged.")
