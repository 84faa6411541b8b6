"""A project's inputs with files added, removed or found again."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from treespecies_app.core.errors import Question, Refusal
from treespecies_app.core.inputs import KINDS, Inputs, inputs_of, paths_by_kind
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats.files import SHAPEFILE_COMPANIONS
from treespecies_app.formats.images.files import image_files, is_image, read_header
from treespecies_app.formats.lidar import WAVE_SUFFIXES, open_lidar
from treespecies_app.inputs.describe import unknown_kind
from treespecies_app.inputs.height_kinds import height_kind
from treespecies_app.inputs.kinds import inputs_in, kind_of
from treespecies_app.inputs.polygon_kinds import polygon_kind
from treespecies_app.store.folders import is_project

# Selected along with the file that they belong to, which finds them by itself.
_SIDECARS = (
    *WAVE_SUFFIXES,
    *SHAPEFILE_COMPANIONS,
    *(".shx", ".qml", ".qix", ".sbn", ".sbx", ".qmd", ".lax"),
    *(".xml", ".ovr", ".tfw", ".jgw", ".pgw", ".hdr"),
)


@dataclass(frozen=True)
class Addition:
    inputs: Inputs
    field_tables: tuple[Path, ...]  # not among the inputs: their columns are confirmed first


def with_added(
    inputs: Inputs, paths: Sequence[Path], reading: ReadingSettings, progress: Progress
) -> Addition:
    paths = [inner for path in paths for inner in _unpacked(path.resolve())]
    by_kind: dict[str, list[Path]] = {}
    for path in [path for path in paths if path.suffix.lower() not in _SIDECARS] or paths[:1]:
        kind = kind_of(path)
        if kind is None:
            raise unknown_kind(path)
        if kind == "project":
            raise Refusal(path, "This is a project, not data.", "Open it from the File menu.")
        if kind == "image":
            kind = height_kind(path) or kind
        if kind == "crowns":
            kind = polygon_kind(path, reading)
        by_kind.setdefault("field" if kind == "table" else kind, []).append(path)
    if "lidar" in by_kind:
        # Beside the project's good files, they would be left out with a mere warning.
        with suppress(Question):
            open_lidar(by_kind["lidar"], reading, Progress(progress.step))
    changes: dict[str, Any] = {
        **{
            kind: tuple(dict.fromkeys([*getattr(inputs, kind), *by_kind.get(kind, ())]))
            for kind in KINDS
            if KINDS[kind].one_source
        },
        "images": tuple(dict.fromkeys([*inputs.images, *_sources(by_kind.get("image", []))])),
    }
    for kind in {"crowns", "area", "stands", "wavelengths", "trajectory"} & by_kind.keys():
        first, *others = by_kind[kind]
        if others:
            cause = f"A project takes one file of {kind}, and {first.name} is one too."
            raise Refusal(others[0], cause, "Add one of them, or merge them.")
        changes[kind] = first
    return Addition(replace(inputs, **changes), tuple(by_kind.get("field", ())))


def _unpacked(path: Path) -> list[Path]:
    if not path.is_dir() or is_project(path):
        return [path]
    entries = path.glob("[!.]*")
    return inputs_in(path, [entry for entry in entries if entry.suffix.lower() not in _SIDECARS])


def _sources(images: list[Path]) -> list[Path]:
    """All the images of a folder, with the same bands, are the tiles of one source."""
    if len(images) > 1 and all(map(is_image, images)):
        folder = images[0].parent
        alike = len({read_header(path).bands for path in images[:10]}) == 1
        if alike and set(images) == set(image_files(folder)):
            return [folder]
    return images


def _mapped(inputs: Inputs, new_places: dict[Path, Path | None], roles: Sequence[str]) -> Inputs:
    paths = paths_by_kind(inputs)
    moved = {r: tuple(filter(None, (new_places.get(p, p) for p in paths[r]))) for r in roles}
    return inputs_of(paths | moved)


def without(inputs: Inputs, role: str, paths: Sequence[Path]) -> Inputs:
    return _mapped(inputs, dict.fromkeys(paths), [role])


def missing_paths(inputs: Inputs) -> list[Path]:
    return [p for paths in paths_by_kind(inputs).values() for p in paths if not p.exists()]


def relocated(inputs: Inputs, old: Path, new: Path) -> Inputs:
    """`old` is now at `new`; other missing files are looked for where the same move puts them."""
    places: dict[Path, Path | None] = {old: new}
    for path in set(missing_paths(inputs)) - {old}:
        moves = zip(old.parents, new.parents, strict=False)
        tries = (to / path.relative_to(start) for start, to in moves if path.is_relative_to(start))
        places[path] = next((place for place in tries if place.exists()), path)
    return _mapped(inputs, places, list(vars(inputs)))
