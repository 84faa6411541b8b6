"""The clusters that this user has named. No other is contacted: a scheduler can run code here."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from treespecies_app.core.errors import Question
from treespecies_app.desktop.environment import cache_folder

_NONE = "none"
_given: set[str] = set()  # in this process, for when the file cannot be written


def _file() -> Path:
    return cache_folder() / "clusters.txt"


def _is_known(address: str) -> bool:
    with suppress(OSError, ValueError):
        if address in _file().read_text("utf-8").splitlines():
            return True
    return address in _given


def noting_cluster(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Settings that the user has just stated. An address among them is remembered."""
    address = settings.get("scheduler")
    if address == _NONE:
        return {**settings, "scheduler": None}
    if address and not _is_known(address):
        _given.add(address)
        with suppress(OSError):
            _file().parent.mkdir(parents=True, exist_ok=True)
            with _file().open("a", encoding="utf-8") as file:
                file.write(f"{address}\n")
    return dict(settings)


def require_known(address: str | None, project: Path) -> None:
    if address and not _is_known(address):
        raise Question(
            project,
            f"The project is set to run on the cluster at {address}, which you have not used.",
            f"Confirm the address if you trust it, or say “{_NONE}” to work on this computer.",
            "scheduler",
            (_NONE, address),
        )
