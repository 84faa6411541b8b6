"""The log file, and the net under errors that nothing else caught."""

import logging
import platform
import sys
import threading
from collections.abc import Callable
from logging.handlers import RotatingFileHandler
from pathlib import Path

from PySide6.QtCore import qVersion

from treespecies_app import __version__
from treespecies_app.gui.preferences import own_folder


def log_path() -> Path:
    return own_folder() / "treespecies.log"


def versions() -> str:
    return (
        f"TreeSpecies {__version__}, Python {platform.python_version()}, "
        f"Qt {qVersion()}, {platform.platform()}"
    )


def start_log() -> None:
    """Where the file cannot be written, the log goes to standard error."""
    handler: logging.Handler
    try:
        own_folder().mkdir(parents=True, exist_ok=True)
        handler = RotatingFileHandler(log_path(), "a", 1_000_000, 2, "utf-8", False, "replace")
    except OSError:
        handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    logging.getLogger().addHandler(handler)
    logging.captureWarnings(True)
    log = logging.getLogger("treespecies_app")
    log.setLevel(logging.INFO)
    log.info("%s", versions())


def route_errors(report: Callable[[BaseException | None], object]) -> None:
    """Send uncaught errors of any thread to `report`; the application goes on."""
    sys.excepthook = lambda _kind, error, _trace: report(error)
    threading.excepthook = lambda caught: report(caught.exc_value)
