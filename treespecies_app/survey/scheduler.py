"""Reads the chunks across the survey, and runs each tile as soon as all its chunks are there.

Order only saves work: a tile decodes for itself any chunk that is not spilled, and is named after
its chunks, so it is made again when one turns up where its header did not say.
"""

from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import astuple
from functools import partial
from typing import Any

import numpy as np

from treespecies_app.cache.keys import digest, stamp
from treespecies_app.cache.workers import Workers
from treespecies_app.core.boxes import envelope
from treespecies_app.core.crowns import Outlines
from treespecies_app.core.progress import Progress
from treespecies_app.survey.chunk_catalog import ChunkCatalog
from treespecies_app.survey.imported import given_in, given_key
from treespecies_app.survey.job import waveform_parts
from treespecies_app.survey.limits import reaches
from treespecies_app.survey.outcomes import Outcome, outcome_of
from treespecies_app.survey.parameters import TileParameters
from treespecies_app.survey.tile_source import PointSource
from treespecies_app.survey.tiles import TileTask, run_tile
from treespecies_app.survey.tiling import Tile, Tiling


class TileScheduler:
    def __init__(
        self,
        catalog: ChunkCatalog,
        parameters: TileParameters,
        tiling: Tiling,
        given: Outlines | None,
        on_tile: Callable[[str], None],
    ) -> None:
        self.catalog, self.parameters, self.tiling, self.on_tile = (
            catalog,
            parameters,
            tiling,
            on_tile,
        )
        self.given = given
        self.outcomes: dict[Tile, Outcome] = {}
        self.chunks_of: dict[Tile, set[int]] = defaultdict(set)
        self.tiles_of: dict[int, set[Tile]] = {}  # those that still need the chunk
        self.ahead: set[int] = set()  # chunks that the scheduler has not passed
        self.waiting: dict[Tile, set[int]] = {}  # for these of the chunks ahead
        self.held_up: dict[int, list[Tile]] = defaultdict(list)  # the same, by chunk
        self.started: set[Tile] = set()
        self.ready: deque[Tile] = deque()

    def run(self, workers: Workers, progress: Progress) -> dict[Tile, Outcome]:
        """A second pass is needed only after a surprise, and by then every chunk is indexed."""
        for number in self.catalog.indexes:
            self._place(number)
        while True:
            self._pass(workers, progress)
            self.catalog.review()
            if all(self._is_done(tile) for tile in self._tiles()):
                return {tile: self.outcomes[tile] for tile in self._tiles()}

    def _tiles(self) -> list[Tile]:
        return sorted(tile for tile in self.chunks_of if self._chunks(tile))

    def _pass(self, workers: Workers, progress: Progress) -> None:
        catalog, queue = self.catalog, deque(self._order())
        self.ahead, self.started = set(queue), set()
        for tile in self._tiles():
            if self._is_done(tile):
                self._release(tile)
            else:
                for number in self._chunks(tile):
                    self.tiles_of[number].add(tile)
                self._wait(tile)
        while queue or self.ready or workers.busy:
            progress.step("Finding crowns, tile by tile", *self._progress())
            while (self.ready or queue) and workers.has_room:
                if self.ready:
                    self._start(self.ready.popleft(), workers)
                elif self._is_wanted(number := queue.popleft()):
                    catalog.start_reading(number, workers, self._passed)
                else:
                    self._passed(number)
            if workers.busy or not workers.has_room:
                workers.finish_one(progress)

    def _order(self) -> list[int]:
        """Along the longer side, so that the front, which lies on disk, is short."""
        boxes, extent = self.catalog.boxes, envelope(self.catalog.boxes)
        along, across = (0, 1) if extent.width >= extent.height else (1, 0)
        return np.lexsort((boxes[:, across], boxes[:, along] // self.tiling.size)).tolist()

    def _is_wanted(self, number: int) -> bool:
        finished = number in self.tiles_of and not self.tiles_of[number]
        return not finished and self.catalog.is_worth_reading(number)

    def _place(self, number: int) -> None:
        reached, area = self.tiling.reached_by(self.catalog.bins([number])[0]), self.catalog.area
        self.tiles_of[number] = {tile for tile in reached if reaches(area, self.tiling.box(tile))}
        for tile in self.tiles_of[number]:
            self.chunks_of[tile].add(number)

    def _passed(self, number: int) -> None:
        self.ahead.remove(number)
        if number in self.catalog.indexes and number not in self.tiles_of:
            self._place(number)
            for tile in sorted(self.tiles_of[number] - self.started - self.waiting.keys()):
                self._wait(tile)
        for tile in self.held_up.pop(number, ()):
            self.waiting[tile].remove(number)
            if not self.waiting[tile]:
                self._make_ready(tile)
        if not self.tiles_of.get(number):
            self.catalog.release(number)

    def _wait(self, tile: Tile) -> None:
        near = self.catalog.near(self.tiling.box(tile).grown(self.tiling.buffer))
        self.waiting[tile] = self.ahead.intersection(near)
        for number in self.waiting[tile]:
            self.held_up[number].append(tile)
        if not self.waiting[tile]:
            self._make_ready(tile)

    def _make_ready(self, tile: Tile) -> None:
        del self.waiting[tile]
        self.started.add(tile)
        self.ready.append(tile)

    def _chunks(self, tile: Tile) -> list[int]:
        return sorted(number for number in self.chunks_of[tile] if number in self.catalog.indexes)

    def _key(self, tile: Tile) -> str:
        numbers, given = self._chunks(tile), given_in(self.given, self.tiling.box(tile))
        reach = self.tiling.box(tile).grown(self.tiling.buffer)
        waveforms = [
            file for file in self.parameters.waveform_files if file.bounds.intersects(reach)
        ]
        return digest(
            self.parameters.key,
            reach,
            self.tiling.buffer,
            [self.catalog.chunks[number].key for number in numbers],
            [astuple(self.catalog.correction(number)) for number in numbers],
            [stamp(part) for file in waveforms for part in waveform_parts(file.path)],
            given_key(given),
        )

    def _is_done(self, tile: Tile) -> bool:
        key = self._key(tile)
        if tile in self.outcomes and self.outcomes[tile].key == key:
            return True
        self.outcomes.pop(tile, None)
        if facts := self.catalog.store.finished_tile(key):
            self.outcomes[tile] = Outcome(key, facts)
        return tile in self.outcomes

    def _start(self, tile: Tile, workers: Workers) -> None:
        if self._is_done(tile):
            return self._release(tile)
        numbers, key, tiling = self._chunks(tile), self._key(tile), self.tiling
        task = TileTask(
            self.parameters,
            tiling.divided(tiling.box(tile), *self.catalog.bins(numbers)),
            tiling.buffer,
            PointSource(self.parameters, self.catalog.sources(numbers)),
            self.catalog.store.path("tiles", key),
            given_in(self.given, self.tiling.box(tile)),
            workers=workers.share(self._progress()[1]),
        )
        workers.start(partial(self._ended, tile, key), run_tile, task)

    def _ended(self, tile: Tile, key: str, future: Any) -> None:
        self.outcomes[tile] = outcome_of(key, future)
        if self.outcomes[tile].facts:
            self.on_tile(key)
        self._release(tile)

    def _release(self, tile: Tile) -> None:
        for number in self.chunks_of[tile]:
            self.tiles_of[number].discard(tile)
            if not self.tiles_of[number]:
                self.catalog.release(number)

    def _progress(self) -> tuple[int, int]:
        """Tiles done, and an estimate of all: those known, and those that headers promise."""
        promised = self.catalog.unread_points / (self.tiling.density * self.tiling.size**2)
        return len(self.outcomes), len(self.chunks_of) + round(promised)
