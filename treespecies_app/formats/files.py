"""Opening the user's files."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from treespecies_app.core.errors import Refusal
from treespecies_app.core.paths import patiently

# Editing a shapefile's attributes or CRS in a GIS changes only one of these files beside it.
SHAPEFILE_COMPANIONS = (".dbf", ".prj", ".cpg")


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """The file, for reading; one that is missing, empty or unreadable is refused."""
    try:
        if not path.exists():
            raise Refusal(path, "There is no such file.", "Check the path.")
        if not path.is_file():
            what = "a folder" if path.is_dir() else "not an ordinary file"
            raise Refusal(path, f"This is {what}.", "Choose a file.")
        if not path.stat().st_size:
            raise Refusal(path, "The file is empty.", "Copy or export it again.")
        with patiently(lambda: path.open("rb")) as file:
            yield file
    except OSError as error:
        cause = f"The file cannot be read: {error.strerror or error}."
        raise Refusal(
            path, cause, "Check that you may read it and that its disk is there."
        ) from error


def first_bytes(path: Path, count: int) -> bytes:
    with opened(path) as file:
        return file.read(count)
