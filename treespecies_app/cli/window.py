"""Starts the window from the command line."""

import os
import sys
from pathlib import Path

from treespecies_app.core.errors import Refusal
from treespecies_app.store.folders import existing_folder


def has_display() -> bool:
    hints = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    return sys.platform in ("win32", "darwin") or any(os.environ.get(name) for name in hints)


def open_window(project: Path | None = None, demo: bool = False, safe: bool = False) -> None:
    if project and not project.exists():
        raise Refusal(project, "There is no such project or command.", "See treespecies --help.")
    folder = existing_folder(project) if project else None
    if not has_display():
        raise Refusal(
            "The window",
            "There is no display to open it on.",
            "Use treespecies run, which needs none; see treespecies --help.",
        )
    from treespecies_app.gui.app import launch

    if status := launch(folder, demo, safe):
        raise SystemExit(status)
