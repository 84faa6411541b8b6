"""Computes and stores the image features of a survey, a slice of crowns at a time."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from treespecies_app.cache.arrayfile import ArrayFile, appending
from treespecies_app.cache.workers import in_order
from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import Crowns, find_keys
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.pixels import CrownPixels
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.core.settings.imagery import parse_shifts
from treespecies_app.core.table import FeatureTable
from treespecies_app.features.image.shape import shape_features
from treespecies_app.features.registry import FEATURE_SETS
from treespecies_app.formats.images.source import ImageSource
from treespecies_app.imagery.cutting import FINEST_TEXTURE, blocks, no_pixels, read_crowns
from treespecies_app.imagery.result import source_facts, stored_shifts, stored_sources
from treespecies_app.imagery.saved_model import as_trained_on, brightness_of
from treespecies_app.inputs.images import off_the_crowns, open_images
from treespecies_app.survey.crown_map import CrownMap
from treespecies_app.survey.image_shift import ImageShift, chosen_shift, estimate_shift

_SLICE = 32_768


def compute_imagery(
    path: Path,
    facts: dict[str, Any],
    inputs: Inputs,
    settings: Settings,
    survey: CrownMap,
    earlier: ArrayFile | None,
    progress: Progress,
) -> ArrayFile:
    """`earlier` is a result from the same images and settings, for other crowns."""
    if earlier:
        sources, shifts = stored_sources(earlier, inputs.images), stored_shifts(earlier)
        warnings, brightness = earlier.facts["warnings"], earlier.facts.get("brightness", {})
    else:
        notes = Progress(progress.step)
        sources, shifts = _placed_sources(inputs, settings, survey, notes)
        warnings = notes.warnings
        brightness = {source.name: brightness_of(source, survey.crowns) for source in sources}
    tables = [feature_names(source, settings) for source in sources]
    shapes = outline_features(survey, np.arange(0), settings)
    columns, count = FeatureTable.side_by_side([*tables, shapes]), len(survey.crowns)
    facts = facts | {"names": columns.names, "sets": columns.sets, "warnings": warnings}
    facts["brightness"] = brightness
    facts["sources"] = [source_facts(source) for source in sources]
    facts["shifts"] = {name: asdict(shift) for name, shift in shifts.items()}
    layout = {
        "features": (np.float32, (count, len(columns.names))),
        "keys": (np.int64, (count,)),
        "marks": (np.float64, (count, 7)),
        "seen": (np.int64, (len(sources),)),
    }
    # A source's first feature is the mean of a band, which every crown with a pixel has.
    firsts = [columns.names.index(table.names[0]) for table in tables]
    seen, counter = np.zeros(len(sources), np.int64), _Counter(progress, count * len(sources))
    with appending(path, facts, layout) as append:
        for start in range(0, count, _SLICE):
            rows = np.arange(start, min(count, start + _SLICE))
            values, stale = _kept_features(earlier, survey.crowns, rows, len(columns.names))
            counter.add((len(rows) - len(stale)) * len(sources))
            found = [read_features(s, survey, rows[stale], settings, counter.add) for s in sources]
            values[stale] = np.hstack(
                [*found, outline_features(survey, rows[stale], settings).values]
            )
            seen += np.isfinite(values[:, firsts]).sum(axis=0)
            append("features", values)
            append("marks", _marks(survey.crowns, rows))
        if count and not seen.all():
            raise off_the_crowns(sources[seen.argmin()])
        append("keys", survey.crowns.keys)
        append("seen", seen)
    return ArrayFile(path)


class _Counter:
    def __init__(self, progress: Progress, total: int) -> None:
        self._progress, self._total, self._done = progress, total, 0

    def add(self, crowns: int) -> None:
        self._done += crowns
        self._progress.step("Reading crowns from the images", self._done, self._total)


def _placed_sources(
    inputs: Inputs, settings: Settings, survey: CrownMap, progress: Progress
) -> tuple[list[ImageSource], dict[str, ImageShift]]:
    sources = open_images(inputs, settings, survey.frame, survey.bounds, progress)
    if recorded := settings.imagery.model_images:
        sources = as_trained_on(sources, recorded, survey.crowns, progress)
    setting, names = settings.imagery.image_shift, [source.name for source in sources]
    for name in sorted(set(parse_shifts(setting)) - {"", *names}):
        progress.warn(f"A shift is set for {name}, but the images are {', '.join(names)}.")
    shifts = {}
    chm_in = partial(survey.raster, "chm", max_cells=4_000_000)
    for source in sources if survey.has_canopy else ():
        if shift := estimate_shift(source, chm_in, *_tops_under(source, survey.crowns), progress):
            shifts[source.name] = shift
    moves = {name: chosen_shift(setting, name, shifts.get(name)) for name in names}
    # Crowns that were found on a moved photograph fit it only where they saw it.
    decided = survey.manifest.decided
    if any(decided.get("photo_shift", ())) and "photo_name" in decided:
        moves[decided["photo_name"]] = tuple(decided["photo_shift"])
    return [source.shifted(*moves[source.name]) for source in sources], shifts


def _tops_under(source: ImageSource, crowns: Crowns) -> tuple[Array, Array]:
    """The tops on the image; of a large survey only an even sample."""
    rows = np.arange(0, len(crowns), 1 + len(crowns) // (2 * _SLICE))
    tops = shapely.points(crowns.x[rows], crowns.y[rows])
    rows = rows[np.unique(shapely.STRtree(shapely.box(*source.boxes.T)).query(tops)[0])]
    return crowns.x[rows], crowns.y[rows]


def _marks(crowns: Crowns, rows: Array) -> Array:
    """Numbers that change when a crown's top or outline does."""
    return np.column_stack(
        [crowns.outlines.boxes[rows], crowns.area[rows], crowns.x[rows], crowns.y[rows]]
    )


def _kept_features(
    earlier: ArrayFile | None, crowns: Crowns, rows: Array, width: int
) -> tuple[Array, Array]:
    """The features known from before, and the places among `rows` that must be read."""
    values, known = np.empty((len(rows), width), np.float32), np.zeros(len(rows), bool)
    if earlier and len(earlier["keys"]):
        before = find_keys(earlier["keys"], crowns.keys[rows])
        known = (before >= 0) & (earlier["marks"][before] == _marks(crowns, rows)).all(axis=1)
        values[known] = earlier["features"][before[known]]
    return values, np.flatnonzero(~known)


def source_features(source: ImageSource, pixels: CrownPixels, settings: Settings) -> FeatureTable:
    sets = [entry.load() for entry in FEATURE_SETS if entry.needs == "image"]
    table = FeatureTable.side_by_side([compute(pixels, settings.imagery) for compute in sets])
    return replace(table, names=tuple(f"{source.name}_{name}" for name in table.names))


def feature_names(source: ImageSource, settings: Settings) -> FeatureTable:
    """The source's table, without rows."""
    return source_features(source, no_pixels(source, FINEST_TEXTURE), settings)


def outline_features(survey: CrownMap, rows: Array, settings: Settings) -> FeatureTable:
    """The shape set when it is asked for without LiDAR; with LiDAR the survey computes it."""
    asked = [name.strip() for name in settings.features.extra_features.split(",")]
    if "shape" not in asked or "shape" in survey.features.sets:
        return FeatureTable((), (), np.empty((len(rows), 0), np.float32))
    return shape_features(survey.grown_outlines(rows).shapes())


def read_features(
    source: ImageSource,
    survey: CrownMap,
    rows: Array,
    settings: Settings,
    on_crowns: Callable[[int], None],
) -> Array:
    """(rows, features), NaN for crowns that the image misses. `on_crowns` counts those done."""

    def read(group: Array) -> Array:
        pixels = read_crowns(source, survey, rows[group], FINEST_TEXTURE)
        return source_features(source, pixels, settings).values

    groups = blocks(survey, rows, source.lattice(FINEST_TEXTURE).cell, len(source.bands))
    values = np.empty((len(rows), len(feature_names(source, settings).names)), np.float32)
    for group, found in zip(
        groups, in_order(read, groups, settings.computing.workers), strict=True
    ):
        values[group] = found
        on_crowns(len(group))
    return values
