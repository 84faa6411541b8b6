"""What the user should hear of a survey's files and tiles."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from treespecies_app.canopy.plan import CrownPlan
from treespecies_app.canopy.screening import SHAPES
from treespecies_app.canopy.surfaces import NO_TERRAIN
from treespecies_app.core.boxes import envelope
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds
from treespecies_app.core.points import GROUND_CLASS
from treespecies_app.core.words import file_names, listed
from treespecies_app.survey.chunk_catalog import ChunkCatalog
from treespecies_app.survey.gains import in_words

_NOTABLE = 0.001  # share of points; real clouds repeat a few by chance
_HEADER_SLACK = 1.0  # m
_MANY_POINTS = 10_000


def about_files(catalog: ChunkCatalog, plan: CrownPlan) -> Iterator[str]:
    """One warning for all the files that share a fault."""
    files: dict[str, list[Path]] = {}
    for number, file in enumerate(catalog.files):
        for fault in _faults(catalog, number, plan):
            files.setdefault(fault, []).append(file.path)
    for number, error in sorted(catalog.failures.items()):
        cause = error.cause if isinstance(error, Refusal) else _named(error)
        paths = files.setdefault(f"{cause} The part that could not be read is left out.", [])
        if catalog.chunks[number].file.path not in paths:
            paths.append(catalog.chunks[number].file.path)
    names = file_names(file.path for file in catalog.files)
    for fault, paths in files.items():
        yield f"{listed([names[path] for path in paths])}: {fault}"


def _faults(catalog: ChunkCatalog, number: int, plan: CrownPlan) -> Iterator[str]:
    indexes = [index for index in catalog.indexes_of(number) if len(index.boxes)]
    if not indexes:
        return
    if lost := sum(index.lost for index in indexes):
        yield f"{lost:,} points are damaged, and are left out."
    stated = catalog.files[number].bounds.grown(_HEADER_SLACK)
    if stated.union(envelope(np.vstack([index.boxes for index in indexes]))) != stated:
        yield "Some points lie outside the bounds in the header. They are used where they lie."
    if (gain := catalog.gain(number)) != 1:
        yield f"Intensity is on another scale than in the other files, and is {in_words(gain)}."
    many = sum(index.counts.sum() for index in indexes) >= _MANY_POINTS
    chunks = np.flatnonzero(catalog.file_of == number).tolist()
    classes = (
        pair for n in chunks if n in catalog.indexes for pair in catalog.correction(n).classes
    )
    has_ground = any(index.ground for index in indexes) or any(
        new == GROUND_CLASS for _, new in classes
    )
    if many and plan.ground == "file" and not has_ground:
        yield (
            "No point is classified as ground, unlike in the other files, so trees there are "
            "missed or too low. Set Ground to 'classify'."
        )


def _percent(share: float) -> str:
    return f"{100 * share:.1f} %" if share >= 0.001 else "under 0.1 %"


def about_points(counts: Counter[str]) -> Iterator[str]:
    total = max(counts["gathered"], 1)
    if (share := counts["repeats"] / (total + counts["repeats"])) > _NOTABLE:
        yield (
            f"{_percent(share)} of the points repeat others, as where files overlap. "
            "Each counts once."
        )
    if shapes := [f"{name} ({_percent(counts[name] / total)})" for name in SHAPES if counts[name]]:
        yield (
            f"Left out of the canopy by their shape (share of the points): {', '.join(shapes)}. "
            "To keep them, change what is not a tree (--non-trees)."
        )
    if (share := counts[NO_TERRAIN] / total) > _NOTABLE:
        yield f"The terrain model misses {_percent(share)} of the points; no tree is mapped there."
    if (share := counts["uncalibrated"] / total) > _NOTABLE:
        yield (
            f"The range of {_percent(share)} of the points is unknown; "
            "they keep their raw intensity."
        )


def about_failures(failures: Mapping[Bounds, Exception], unit_m: float) -> Iterator[str]:
    places: dict[str, list[str]] = {}
    for box, error in failures.items():
        cause = str(error) if isinstance(error, Refusal) else _named(error)
        west, south, east, north = (f"{edge / unit_m:.0f}" for edge in box)
        places.setdefault(cause, []).append(f"x {west} to {east}, y {south} to {north}")
    for cause, boxes in places.items():
        yield f"There are no crowns where a tile failed ({listed(boxes, separator='; ')}). {cause}"


def _named(error: Exception) -> str:
    return f"{type(error).__name__}: {error}."
