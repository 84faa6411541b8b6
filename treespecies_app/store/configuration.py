"""A project's inputs and settings, to and from its store."""

import os
from pathlib import Path
from typing import Any

from treespecies_app.core.inputs import Inputs, inputs_of, paths_by_kind
from treespecies_app.core.paths import resolved
from treespecies_app.core.settings import DECLARED, FORMAT_1, Settings
from treespecies_app.store.database import Changes, Store


def stored_settings(store: Store) -> Settings:
    """A project of format 1 keeps the defaults under which its results were made."""
    values = (FORMAT_1 if store.items("defaults") else {}) | dict(store.items("setting"))
    return Settings().changed({name: values[name] for name in values if name in DECLARED})


def stored_inputs(store: Store) -> Inputs:
    stored, folder = store.items("input"), store.path.parent
    return inputs_of({kind: tuple(_find(r, folder) for r in stored[kind]) for kind in stored})


def configuration_changes(inputs: Inputs, settings: Settings, folder: Path) -> Changes:
    """Defaults are not stored, so that a project follows a later release's better ones."""
    changes: dict[tuple[str, str], Any] = {
        ("setting", name): None if value == DECLARED[name].default else value
        for name, value in settings.values().items()
    }
    changes["defaults", "format"] = None  # what differs from today's is now stored
    for name, paths in paths_by_kind(inputs).items():
        changes["input", name] = [_record(path, folder) for path in paths] or None
    return changes


def _record(path: Path, folder: Path) -> dict[str, str]:
    """A path from the project too, which still leads there when both have moved together."""
    if path.is_relative_to(folder):
        return {"relative": path.relative_to(folder).as_posix()}
    try:
        return {"absolute": str(path), "relative": Path(os.path.relpath(path, folder)).as_posix()}
    except ValueError:  # another drive
        return {"absolute": str(path)}


def _find(record: dict[str, str], folder: Path) -> Path:
    paths = [resolved(folder / record[form]) for form in ("absolute", "relative") if form in record]
    return next((path for path in paths if path.exists()), paths[0])
