"""Finding, making and locking project folders."""

import shutil
import sqlite3
from pathlib import Path

from treespecies_app.core.errors import Refusal
from treespecies_app.core.paths import resolved

FILE_NAME = "project.treespecies"
LOCK_NAME = ".lock"
_OWN_FOLDERS = ("results", "runs", "export")
_DEEPEST = 110  # characters of the longest path inside a project


def is_project(path: Path) -> bool:
    return resolved(path / FILE_NAME).is_file() or (
        path.name == FILE_NAME and resolved(path).is_file()
    )


def existing_folder(path: Path) -> Path:
    if not is_project(path):
        raise Refusal(
            path, "This is not a TreeSpecies project.", f"Choose a folder that holds {FILE_NAME}."
        )
    return resolved(path if resolved(path).is_dir() else path.parent, _DEEPEST)


def new_folder(folder: Path) -> Path:
    """The folder may hold the user's files, but none that the project would write over."""
    folder = resolved(folder, _DEEPEST)
    for name in (FILE_NAME, *_OWN_FOLDERS):
        if (folder / name).exists():
            cause = "This is already a project." if name == FILE_NAME else f"It holds '{name}'."
            raise Refusal(folder, cause, "Choose a new or empty folder for a new project.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise Refusal(
            folder,
            f"The folder cannot be made ({error.strerror}).",
            "Choose a place where you may write.",
        ) from error
    return folder


def remove_unused_project(folder: Path, keep_folder: bool) -> None:
    """Take back `new_folder` for a project that has no edits yet. The user's own files stay."""
    shutil.rmtree(folder / "results", ignore_errors=True)
    for name in (FILE_NAME, LOCK_NAME):
        (folder / name).unlink(missing_ok=True)
    if not keep_folder and not any(folder.iterdir()):
        folder.rmdir()


class ProjectInUse(Refusal):
    """Another window or command is writing to the project; it can still be opened read-only."""


def lock_project(folder: Path) -> sqlite3.Connection:
    """Hold the lock until the connection closes.

    SQLite's own file lock works on every platform and ends with the process, so a crash leaves no
    stale lock behind.
    """
    connection = sqlite3.connect(
        folder / LOCK_NAME, timeout=0, isolation_level=None, check_same_thread=False
    )
    try:
        connection.execute("PRAGMA journal_mode = OFF")
        connection.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        connection.close()
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise
        raise ProjectInUse(
            folder,
            "The project is open in another window or command.",
            "Close it there, then try again.",
        ) from error
    return connection
