"""The work of one tile: from its source to stored crowns, features and rasters."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from treespecies_app.canopy.delineate import Delineation, delineate, measure_imported
from treespecies_app.canopy.doubts import are_scraps, find_doubts
from treespecies_app.canopy.surfaces import Surfaces
from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import centres, envelope
from treespecies_app.core.crowns import CrownEdit, Outlines
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid, Raster
from treespecies_app.core.points import ViewPoints
from treespecies_app.core.table import ATTRIBUTES, FeatureTable
from treespecies_app.features.registry import FEATURE_SETS
from treespecies_app.survey.parameters import TileParameters
from treespecies_app.survey.rasters import filled_part, mosaic, overlap, write_rasters
from treespecies_app.survey.sample import joined, sample_arrays, take_sample
from treespecies_app.survey.tile_cache import size_of
from treespecies_app.survey.tile_result import TileResult, write_result
from treespecies_app.survey.tile_source import TileSource


@dataclass(frozen=True)
class TileTask:
    """`boxes` divide the tile where it would not fit in memory. A patch stores only crowns."""

    parameters: TileParameters
    boxes: tuple[Bounds, ...]
    buffer: float
    source: TileSource
    path: Path
    given: tuple[Array, Outlines] | None = None  # keys and polygons
    edits: tuple[CrownEdit, ...] = ()
    workers: int | None = 1


def run_tile(task: TileTask) -> dict[str, Any]:
    """Stores the results at `task.path`, and returns the facts about them."""
    work = _Work(task)
    for box in task.boxes:
        work.add(box)
    return work.store()


class _Work:
    def __init__(self, task: TileTask) -> None:
        self.task, self.plan = task, task.parameters.plan
        self.parts: list[TileResult] = []
        self.rasters: dict[str, list[Raster]] = {"chm": [], "dtm": []}
        self.sample: list[ViewPoints] = []
        self.applied: set[int] = set()
        self.measured: list[Bounds] = []  # the boxes that had points
        self.counts: Counter[str] = Counter()
        self.seconds: dict[str, float] = {}

    @contextmanager
    def _stage(self, name: str) -> Iterator[None]:
        start = time.thread_time()
        yield
        self.seconds[name] = self.seconds.get(name, 0) + time.thread_time() - start

    def add(self, box: Bounds) -> None:
        with self._stage("terrain and canopy"):
            surfaces = self.task.source.surfaces(
                box.grown(self.task.buffer), self.plan, self.counts
            )
        if surfaces is None:
            return
        if (photo := self.task.parameters.photo) and not surfaces.image:
            surfaces = replace(surfaces, image=photo.read)
        owned = None if self.task.edits else box  # an edit may join crowns far into the buffer
        surfaces = replace(surfaces, workers=self.task.workers, owned=owned)
        self.measured.append(box)
        with self._stage("crowns"):
            found = self._crowns(surfaces, box)
            self.applied.update(found.applied)
        if self.plan.has_heights and not self.task.edits:
            self._keep_for_views(surfaces, found, box)
        del surfaces
        with self._stage("features"):
            part = TileResult(found.tile.crowns, found.tile.grown, self._features(found))
            if "doubt" in part.features.names:
                scraps = are_scraps(part.crowns, part.features, self.task.edits)
                part = part.take(np.flatnonzero(~scraps)) if scraps.any() else part
            self.parts.append(part)

    def _crowns(self, surfaces: Surfaces, box: Bounds) -> Delineation:
        if self.task.given is None:
            return delineate(surfaces, box, self.plan, self.task.edits)
        keys, outlines = self.task.given
        rows = np.flatnonzero(box.contains(*centres(outlines.boxes)))
        return measure_imported(surfaces, outlines.take(rows), keys[rows], self.plan)

    def _features(self, found: Delineation) -> FeatureTable:
        parameters, tile = self.task.parameters, self.task.source.completed(found.tile)
        tables = [FEATURE_SETS[name].load()(tile) for name in parameters.feature_sets]
        doubts = {"doubt": find_doubts(tile)} if parameters.screen and not self.task.given else {}
        for name, values in (found.attributes | doubts).items():
            tables.append(FeatureTable.of(ATTRIBUTES, [name], values[:, None]))
        tables.sort(key=lambda table: ATTRIBUTES in table.sets)
        table = FeatureTable.side_by_side(tables)
        lacking = self.task.source.lacking
        return table.select([n for n in table.names if n not in lacking]) if lacking else table

    def _keep_for_views(self, surfaces: Surfaces, found: Delineation, box: Bounds) -> None:
        # Edges are multiples of the cell, up to rounding.
        own = Grid.covering(box.grown(-self.plan.cell / 2), self.plan.cell)
        filled = filled_part(surfaces.terrain)
        if grid := filled and overlap(own, filled):
            self.rasters["chm"].append(mosaic(grid, [surfaces.chm]))
            self.rasters["dtm"].append(mosaic(grid, [surfaces.terrain]))
        sample, points = take_sample(surfaces, found, box, self.plan, self.task.given is not None)
        self.sample.append(sample)
        self.counts.update(points=points)

    def store(self) -> dict[str, Any]:
        arrays, grid = sample_arrays(joined(self.sample)), None
        with self._stage("storing"):
            if self.rasters["chm"]:
                extent = envelope(np.array([part.grid.bounds for part in self.rasters["chm"]]))
                grid = Grid.covering(extent.grown(-self.plan.cell / 2), self.plan.cell)
                whole = {name: mosaic(grid, parts) for name, parts in self.rasters.items()}
                arrays |= write_rasters(self.task.path.with_suffix(".tif"), whole)
        facts = {
            "grid": grid and astuple(grid),
            "measured": self.measured,
            "raster_bytes": size_of(self.task.path.with_suffix(".tif")) if grid else None,
            "applied": sorted(self.applied),
            "counts": self.counts,
            "seconds": self.seconds,
        }
        write_result(self.task.path, TileResult.joined(self.parts), facts, arrays)
        return facts
