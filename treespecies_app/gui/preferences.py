"""What the window remembers between runs. None of it belongs to a project."""

import json
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSettings, QStandardPaths

_RECENT_LIMIT = 8


def _store() -> QSettings:
    return QSettings(
        QSettings.Format.IniFormat, QSettings.Scope.UserScope, "TreeSpecies", "TreeSpecies"
    )


def recall(name: str, default: Any) -> Any:
    """The remembered value, unless it is missing, damaged or not of the default's type."""
    try:
        value = json.loads(str(_store().value(name)))
    except ValueError:
        return default
    return value if isinstance(value, type(default)) else default


def remember(name: str, value: Any) -> None:
    store = _store()
    store.setValue(name, json.dumps(value))
    store.sync()


def own_folder() -> Path:
    """Holds the preferences, the log and the demo."""
    return Path(_store().fileName()).parent


def projects_folder() -> Path:
    documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    return Path(recall("projects_folder", str(Path(documents) / "TreeSpecies")))


def recent_projects() -> list[Path]:
    return [Path(str(path)) for path in recall("recent", [])]


def note_recent(folder: Path) -> None:
    folders = dict.fromkeys([folder, *recent_projects()])
    remember("recent", [str(path) for path in folders][:_RECENT_LIMIT])
