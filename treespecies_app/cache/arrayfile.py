"""Named arrays and a JSON header in one file, which opens by mapping and runs no code."""

import json
import math
import mmap
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from treespecies_app.cache.atomic import replacing
from treespecies_app.core.arrays import Array

_MAGIC = b"TSARRAY1"
_ALIGNMENT = 64
_SMALL = 2**19  # bytes

Layout = Mapping[str, tuple[Any, tuple[int, ...]]]  # name: (type, shape)


class ArrayFile:
    """Raises OSError or ValueError when the file is missing or incomplete.

    Pages count as memory only while this object, or an array from it, lives.
    """

    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            if file.read(len(_MAGIC)) != _MAGIC:
                raise ValueError(f"{path} is not a file of arrays")
            header = json.loads(file.readline())
            self.facts: dict[str, Any] = header["facts"]
            self.layout: Layout = header["arrays"]
            self._starts, size = _places(self.layout, file.tell())
            file.seek(0)
            # Each map holds its file open, and a tile may draw on thousands of small ones.
            self._data = (
                file.read()
                if size < _SMALL
                else mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            )
        if len(self._data) != size:
            raise ValueError(f"{path} is incomplete")

    def __getitem__(self, name: str) -> Array:
        kind, shape = self.layout[name]
        return np.frombuffer(self._data, kind, math.prod(shape), self._starts[name]).reshape(shape)

    def forget(self, name: str) -> None:
        """Let go of an array's pages in memory. It stays readable."""
        if sys.platform != "win32" and isinstance(self._data, mmap.mmap):
            start = self._starts[name]
            self._data.madvise(mmap.MADV_DONTNEED, start - start % mmap.PAGESIZE, self[name].nbytes)

    def group(self, prefix: str) -> dict[str, Array]:
        """The arrays that `grouped` named."""
        names = (name.partition(".") for name in self.layout)
        return {name: self[f"{prefix}.{name}"] for group, _, name in names if group == prefix}


def grouped(prefix: str, arrays: Mapping[str, Array | None]) -> dict[str, Array]:
    return {f"{prefix}.{name}": values for name, values in arrays.items() if values is not None}


def open_if_whole(path: Path) -> ArrayFile | None:
    try:
        return ArrayFile(path)
    except (OSError, ValueError):
        return None


def write_arrays(
    path: Path, facts: Mapping[str, Any], arrays: Mapping[str, Array], scratch: bool = False
) -> None:
    layout = {name: (values.dtype, values.shape) for name, values in arrays.items()}
    with appending(path, facts, layout, scratch) as append:
        for name, values in arrays.items():
            append(name, values)


@contextmanager
def appending(
    path: Path, facts: Mapping[str, Any], layout: Layout, scratch: bool = False
) -> Iterator[Callable[[str, Array], None]]:
    """Gives a function that adds rows to an array, so that no array has to fit in memory."""
    arrays = {name: (np.dtype(kind).str, shape) for name, (kind, shape) in layout.items()}
    header = _MAGIC + json.dumps({"facts": facts, "arrays": arrays}).encode() + b"\n"
    cursors, size = _places(layout, len(header))
    with replacing(path, scratch=scratch) as temporary, temporary.open("wb") as file:

        def append(name: str, rows: Array) -> None:
            file.seek(cursors[name])
            cursors[name] += file.write(np.ascontiguousarray(rows, layout[name][0]).ravel().data)

        file.write(header)
        yield append
        file.truncate(size)


def _places(layout: Layout, position: int) -> tuple[dict[str, int], int]:
    """Where each array starts, and the size of the file."""
    starts = {}
    for name, (kind, shape) in layout.items():
        starts[name] = position + -position % _ALIGNMENT
        position = starts[name] + np.dtype(kind).itemsize * math.prod(shape)
    return starts, position
