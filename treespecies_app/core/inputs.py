"""The files that a project refers to."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Inputs:
    lidar: tuple[Path, ...] = ()  # files or folders
    images: tuple[Path, ...] = ()  # one file or folder per source
    wavelengths: Path | None = None
    field: Path | None = None
    test_field: Path | None = None  # field trees that are scored but never trained on
    crowns: Path | None = None
    trajectory: Path | None = None


def paths_by_kind(inputs: Inputs) -> dict[str, tuple[Path, ...]]:
    return {
        name: tuple(value) if isinstance(value, tuple | list) else (value,) if value else ()
        for name, value in vars(inputs).items()
    }


def inputs_of(paths: Mapping[str, tuple[Path, ...]]) -> Inputs:
    """The reverse of `paths_by_kind`."""
    values: dict[str, Any] = {
        kind: of_kind if isinstance(getattr(Inputs, kind), tuple) else of_kind[0]
        for kind, of_kind in paths.items()
        if of_kind
    }
    return Inputs(**values)


def absolute(inputs: Inputs) -> Inputs:
    paths = paths_by_kind(inputs)
    return inputs_of({kind: tuple(Path(p).resolve() for p in paths[kind]) for kind in paths})
