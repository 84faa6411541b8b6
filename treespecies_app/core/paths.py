"""What Windows asks of paths and files."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")

_LONGEST = 259  # characters, unless the path has the prefix
_PREFIX = "\\\\?\\"
_HELD = (5, 32, 33)  # Windows' errors for a file that another program has open
_WAITS = (0.05, 0.1, 0.2, 0.4, 0.8)  # s


def resolved(path: Path, room: int = 60) -> Path:
    """Absolute, and in the form that Windows needs if `room` more characters make it too long."""
    path = path.resolve()
    return Path(extended(str(path), room)) if sys.platform == "win32" else path


def extended(path: str, room: int) -> str:
    if len(path) + room <= _LONGEST or path.startswith(_PREFIX):
        return path
    return _PREFIX + (f"UNC{path[1:]}" if path.startswith("\\\\") else path)


def patiently(action: Callable[[], Result]) -> Result:
    """Virus scanners and sync clients hold a file for a moment after it is written."""
    for wait in _WAITS:
        try:
            return action()
        except PermissionError as error:
            # `open` gives no Windows error number.
            if getattr(error, "winerror", 0) not in (*_HELD, None):
                raise
            time.sleep(wait)
    return action()
