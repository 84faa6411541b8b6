"""Whether a result is up to date: it is stored under a digest of all that it was made from."""

import hashlib
import json
import os
import re
import shutil
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from treespecies_app.cache.atomic import UNFINISHED

_OWN_NAME = re.compile(
    rf"([0-9a-f]{{12}}|[0-9a-f]{{20}})(-\d+)?(\.(arrays|imagery|tif|laz|las))?"
    rf"|{re.escape(UNFINISHED)}[0-9a-f]{{8}}"
)
Stamp = tuple[str, int, int] | None
COPY_OF: dict[Stamp, Stamp] = {}  # files that have a new time and their old content


def stamp(path: Path | os.DirEntry[str]) -> Stamp:
    """Identifies a file's content, also after its folder has moved. None if it is missing."""
    try:
        status = path.stat()
    except OSError:
        return None
    found = path.name, status.st_size, status.st_mtime_ns
    return COPY_OF.get(found, found)


def digest(*values: Any) -> str:
    """A key for JSON values."""
    return fingerprint(json.dumps(values, sort_keys=True).encode())[:20]


def fingerprint(data: bytes | memoryview) -> str:
    return hashlib.sha256(data).hexdigest()


def keep_only(results: Iterable[Path], keys: Collection[str], folders: bool = False) -> None:
    """Delete the results stored under other keys, and those that a kill left unfinished.

    Only what is named as a result is deleted, and nothing that a link leads to: a project may
    come from someone else.
    """
    for path in [path for path in results if path.stem not in keys]:
        with suppress(OSError):  # Windows keeps a file that is mapped; a later run gets it
            if _OWN_NAME.fullmatch(path.name) and path.resolve() == path.absolute():
                is_folder = folders or path.name.startswith(UNFINISHED)
                shutil.rmtree(path) if is_folder else path.unlink()
