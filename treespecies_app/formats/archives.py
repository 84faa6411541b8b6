"""Zipped deliveries, and copies of inputs in a form that can be read in parts."""

import os
import shutil
import time
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from treespecies_app.cache.atomic import replacing
from treespecies_app.cache.keys import digest, keep_only, stamp
from treespecies_app.core.errors import Refusal
from treespecies_app.core.words import listed
from treespecies_app.desktop.environment import cache_folder
from treespecies_app.formats.files import SHAPEFILE_COMPANIONS, opened
from treespecies_app.formats.limits import MAX_UNPACKED_RATIO

_KEPT_SECONDS = 30 * 86_400
_SMALL_BYTES = 100_000_000
_SHAPEFILE_PARTS = (".shp", ".shx", *SHAPEFILE_COMPANIONS)


def is_zip(path: Path) -> bool:
    return path.suffix.lower() == ".zip"


def working_copy(source: Path, name: str, write: Callable[[Path], None]) -> Path:
    """A file in the user's cache that `write` makes from `source`, once for each state of it."""
    copies = cache_folder().resolve() / "copies"
    path = copies / digest(str(source.resolve()), stamp(source), name) / PurePosixPath(name).name
    if not path.exists():
        _remove_unused(copies)
        with replacing(path) as temporary:
            write(temporary)
            # Results are keyed by this time, and stay valid when the copy is made again.
            os.utime(temporary, ns=(source.stat().st_mtime_ns,) * 2)
    with suppress(OSError):
        os.utime(path.parent)
    return path


def _remove_unused(copies: Path) -> None:
    with suppress(OSError):
        limit = time.time() - _KEPT_SECONDS
        keep_only([f for f in copies.iterdir() if f.stat().st_mtime < limit], (), folders=True)


def members(path: Path, suffixes: Collection[str]) -> list[str]:
    """The archive's files with these endings, less the hidden ones that macOS adds."""
    with _archive(path) as archive:
        names = map(PurePosixPath, sorted(archive.namelist()))
        return [str(n) for n in names if n.suffix.lower() in suffixes and n.name[0] != "."]


def unpacked(path: Path, member: str) -> Path:
    """One file of the archive; a shapefile comes with its other parts."""
    wanted = PurePosixPath(member)
    parts = members(path, _SHAPEFILE_PARTS) if wanted.suffix.lower() == ".shp" else [member]

    def write(target: Path) -> None:
        with _archive(path) as archive:
            for part in map(PurePosixPath, parts):
                if part.with_suffix("") == wanted.with_suffix(""):
                    with (
                        archive.open(str(part)) as packed,
                        target.with_suffix(part.suffix).open("wb") as file,
                    ):
                        shutil.copyfileobj(packed, file)

    return working_copy(path, member.replace("\\", "/").replace(":", "_"), write)


def only_member(path: Path, *choices: Collection[str]) -> Path:
    """The one file of the first of these groups of endings that the archive has any of."""
    found = next(filter(None, (members(path, suffixes) for suffixes in choices)), [])
    if len(found) != 1:
        holds = f"several tables or layers: {listed(found)}" if found else "no table or layer"
        raise Refusal(path, f"It holds {holds}.", "Unpack it, and choose the file.")
    return unpacked(path, found[0])


@contextmanager
def _archive(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with opened(path) as file, zipfile.ZipFile(file) as archive:
            size = sum(item.file_size for item in archive.infolist())
            if size > max(MAX_UNPACKED_RATIO * path.stat().st_size, _SMALL_BYTES):
                cause = f"It unpacks to {size / 1e6:,.0f} MB, far more than such data do."
                raise Refusal(path, cause, "Unpack it yourself, and choose the files.")
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, KeyError) as error:
        cause = "The archive is damaged, has a password, or is packed in an unusual way."
        raise Refusal(path, cause, "Unpack it, and choose the files.") from error
