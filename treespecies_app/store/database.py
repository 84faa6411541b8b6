"""The SQLite file that holds all that the user made, with its undo history."""

import json
import sqlite3
import threading
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from treespecies_app.core.errors import Refusal
from treespecies_app.store.folders import FILE_NAME, lock_project

# Script n takes a file from format version n to n + 1. Released scripts never change.
MIGRATIONS = (
    """
    PRAGMA application_id = 1414746195;
    CREATE TABLE items (kind TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (kind, key));
    CREATE TABLE history (
        number INTEGER PRIMARY KEY, title TEXT NOT NULL, changes TEXT NOT NULL,
        undone INTEGER NOT NULL DEFAULT 0
    );
    """,
    # Defaults are not stored, and some have changed: see `stored_settings`.
    "INSERT INTO items SELECT 'defaults', 'format', '1' WHERE EXISTS (SELECT 1 FROM items);",
)

Changes = Mapping[tuple[str, str], Any]  # (kind, key) to a JSON value; None deletes


class Store:
    """Reads come from memory, which changes only after the disk has confirmed the write."""

    def __init__(self, folder: Path, read_only: bool = False) -> None:
        self.path, self.read_only = folder / FILE_NAME, read_only
        self.revision = 0  # counts the writes since opening
        self._guard = threading.RLock()
        self._items: dict[str, dict[str, Any]] = defaultdict(dict)
        self._connections: list[sqlite3.Connection] = []
        try:
            self._open(folder)
        except (sqlite3.Error, ValueError) as error:
            self.close()
            raise Refusal(
                self.path,
                f"The project cannot be opened ({error}).",
                "Check that you may write to its folder, or restore the file from a backup.",
            ) from error
        except Refusal:
            self.close()
            raise

    def _open(self, folder: Path) -> None:
        if not self.read_only:
            self._connections.append(lock_project(folder))
        self._database = sqlite3.connect(self.path, check_same_thread=False)
        self._connections.append(self._database)
        # Not by a URI with mode=ro: SQLite takes none for a network share or a long path.
        self._database.execute(f"PRAGMA query_only = {self.read_only}")
        version = self._database.execute("PRAGMA user_version").fetchone()[0]
        if version > len(MIGRATIONS):
            raise Refusal(
                self.path, "A newer TreeSpecies saved this project.", "Update TreeSpecies."
            )
        if self.read_only and version < len(MIGRATIONS):
            self._connections.append(copy := sqlite3.connect(":memory:", check_same_thread=False))
            self._database.backup(copy)
            self._database = copy
        for number, script in enumerate(MIGRATIONS[version:], version + 1):
            self._database.executescript(f"BEGIN; {script} PRAGMA user_version = {number}; COMMIT;")
        for kind, key, value in self._database.execute("SELECT kind, key, value FROM items"):
            self._items[kind][key] = json.loads(value)

    def close(self) -> None:
        with self._guard:
            while self._connections:
                self._connections.pop().close()

    def items(self, kind: str) -> Mapping[str, Any]:
        """A snapshot: later writes replace it and do not change it."""
        return self._items[kind]

    def write(self, changes: Changes, title: str | None = None) -> bool:
        """Save in one transaction; with a title it can be undone. False if nothing changed."""
        with self._guard:
            steps = [
                (kind, key, before, after)
                for (kind, key), after in changes.items()
                if (before := self._items[kind].get(key)) != after
            ]
            if steps:
                with self._transaction(changes):
                    if title:
                        self._database.execute("DELETE FROM history WHERE undone")
                        self._database.execute(
                            "INSERT INTO history (title, changes) VALUES (?, ?)",
                            (title, json.dumps(steps)),
                        )
            return bool(steps)

    def next_title(self, redo: bool) -> str | None:
        """The edit that is next to undo or redo."""
        found = self._next("title", redo)
        return found[1] if found else None

    def undo(self) -> set[str]:
        """Returns the kinds of item that changed, as `redo` does."""
        return self._replay(redo=False)

    def redo(self) -> set[str]:
        return self._replay(redo=True)

    def _replay(self, redo: bool) -> set[str]:
        with self._guard:
            found = self._next("changes", redo)
            if not found:
                return set()
            changes = {
                (kind, key): after if redo else before
                for kind, key, before, after in json.loads(found[1])
            }
            with self._transaction(changes):
                self._database.execute(
                    "UPDATE history SET undone = ? WHERE number = ?", (not redo, found[0])
                )
            return {kind for kind, _ in changes}

    def forget_undone(self) -> None:
        with self._guard, self._transaction({}):
            self._database.execute("DELETE FROM history WHERE undone")

    def _next(self, column: str, redo: bool) -> Any:
        with self._guard:
            return self._database.execute(
                f"SELECT number, {column} FROM history WHERE undone = ? "
                f"ORDER BY number {'ASC' if redo else 'DESC'} LIMIT 1",
                (redo,),
            ).fetchone()

    def require_writable(self) -> None:
        if self.read_only:
            raise Refusal(
                self.path,
                "The project is open read-only.",
                "Close it wherever else it is open, then open it again.",
            )

    @contextmanager
    def _transaction(self, changes: Changes) -> Iterator[None]:
        self.require_writable()
        kept = [(*name, json.dumps(value)) for name, value in changes.items() if value is not None]
        try:
            with self._database:
                self._database.executemany("DELETE FROM items WHERE kind = ? AND key = ?", changes)
                self._database.executemany("INSERT INTO items VALUES (?, ?, ?)", kept)
                yield
        except sqlite3.Error as error:
            raise Refusal(
                self.path,
                f"The change could not be saved ({error}); earlier work is intact.",
                "Free some disk space or make the folder writable, then repeat it.",
            ) from error
        fresh = {kind: dict(self._items[kind]) for kind in {kind for kind, _ in changes}}
        for (kind, key), value in changes.items():
            if value is None:
                fresh[kind].pop(key, None)
            else:
                fresh[kind][key] = value
        self._items.update(fresh)
        self.revision += 1
