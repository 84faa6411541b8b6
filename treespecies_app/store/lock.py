"""One writer per project."""

import sqlite3
from pathlib import Path

from treespecies_app.core.errors import Refusal
from treespecies_app.store.folders import LOCK_NAME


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
