"""The folder of a survey. Files are named by fingerprint and never change once written."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from treespecies_app.cache.arrayfile import open_if_whole
from treespecies_app.cache.atomic import replacing
from treespecies_app.cache.keys import keep_only

_KINDS = ("index", "plans", "tiles", "surveys")


def size_of(path: Path) -> int | None:
    """Sizes show which files a power cut or an interrupted copy has left short."""
    try:
        return path.stat().st_size
    except OSError:
        return None


@dataclass(frozen=True)
class TileCache:
    folder: Path

    @property
    def scratch(self) -> Path:
        return self.folder / "scratch"

    def path(self, kind: str, key: str) -> Path:
        return self.folder / kind / f"{key}.arrays"

    def sizes(self, tiles: Iterable[str]) -> list[int | None]:
        paths = [self.path("tiles", key) for key in tiles]
        return [size_of(file) for path in paths for file in (path, path.with_suffix(".tif"))]

    def finished_tile(self, key: str) -> dict[str, Any] | None:
        """Its facts, if it is stored whole."""
        path = self.path("tiles", key)
        stored = open_if_whole(path)
        whole = stored and stored.facts["raster_bytes"] == size_of(path.with_suffix(".tif"))
        return stored.facts if stored and whole else None

    def current(self) -> str | None:
        """The key of the last survey that was finished."""
        try:
            key = (self.folder / "current").read_text("ascii")
        except (OSError, ValueError):
            return None
        return key if key.isalnum() else None

    def make_current(self, key: str) -> None:
        with replacing(self.folder / "current") as temporary:
            temporary.write_text(key, "ascii")

    @contextmanager
    def using_scratch(self) -> Iterator[None]:
        """Cleared before as well as after, as a killed run leaves its files."""
        keep_only(self.scratch.glob("*"), ())
        foreign = set(self.scratch.glob("*"))
        try:
            yield
        finally:
            own = set(self.scratch.glob("*")) - foreign
            keep_only((self.scratch.resolve() / path.name for path in own), ())
            with suppress(OSError):
                self.scratch.rmdir()

    def free_bytes(self) -> int:
        return shutil.disk_usage(next(p for p in self.scratch.parents if p.exists())).free

    def keep_only(self, keys: Iterable[str]) -> None:
        keep_only((path for kind in _KINDS for path in (self.folder / kind).glob("*")), set(keys))
