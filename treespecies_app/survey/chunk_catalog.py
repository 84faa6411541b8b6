"""What is known of a point cloud's chunks, as more and more of them are read."""

import logging
import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from statistics import median
from typing import Any

import numpy as np

from treespecies_app.cache.atomic import StorageRefusal
from treespecies_app.cache.keys import stamp
from treespecies_app.cache.workers import Workers
from treespecies_app.canopy.intensity import RANGE_EXPONENT
from treespecies_app.core.arrays import Array, offsets_of
from treespecies_app.core.boxes import envelope, touching
from treespecies_app.core.frame import Bounds
from treespecies_app.core.progress import Progress
from treespecies_app.survey.bins import Correction, bin_boxes
from treespecies_app.survey.chunk_traits import COMMON_RANGE, TraitReader
from treespecies_app.survey.chunks import ChunkIndex, PointChunk, chunks_of, read_chunk
from treespecies_app.survey.cloud import Cloud
from treespecies_app.survey.gains import Gains, find_gains
from treespecies_app.survey.gathering import ChunkSource
from treespecies_app.survey.job import SurveyJob
from treespecies_app.survey.limits import reaches
from treespecies_app.survey.review import ClassRoles, refuse_mixed_heights, review_classes
from treespecies_app.survey.tile_cache import TileCache

SCRATCH_LIMIT = 20 * 2**30  # bytes; chunks beyond it are decoded again by the tiles that need them
_SPILLED_BYTES = 40  # to a point, at most
_AROUND_AREA = 100.0  # m; more than a tile's buffer
_TELLING_POINTS = 500
_OTHER_SCALE = 5.0  # times brighter or darker; forests and flights differ far less

_log = logging.getLogger(__name__)


class ChunkCatalog:
    """Chunks are numbered in the order of their files. `boxes` has the header's box until read."""

    def __init__(self, job: SurveyJob, cloud: Cloud, store: TileCache) -> None:
        files, area, reading = cloud.files, job.area, job.settings.reading.for_lidar()
        self.files, self.extra, self.store, self.area = files, cloud.extra, store, area
        self._settings, self._traits = (
            job.settings,
            TraitReader(job.settings.reading, cloud.calibration),
        )
        if job.trajectory and self._traits.attributes:
            reading["trajectory"] = stamp(job.trajectory)
        self.roles, self.gains = ClassRoles(), Gains()
        self.reference_range: float | None = None
        by_file = [
            chunks_of(file, reading) if reaches(area, file.bounds.grown(_AROUND_AREA)) else []
            for file in files
        ]
        self.chunks: list[PointChunk] = [chunk for chunks in by_file for chunk in chunks]
        self.file_of = np.repeat(np.arange(len(files)), [len(chunks) for chunks in by_file])
        self.boxes = np.array([chunk.file.bounds for chunk in self.chunks], float)
        self.indexes: dict[int, ChunkIndex] = {}
        self.failures: dict[int, Exception] = {}
        self.spilled: set[int] = set()
        self.brightness = [0.0] * len(files)  # 0 for a file whose scale cannot be told
        self.usual_brightness = 0.0
        self.unread_points = sum(chunk.count for chunk in self.chunks)
        self._reviewed: object = None
        self._room = min(SCRATCH_LIMIT, store.free_bytes() // 2)
        for number, chunk in enumerate(self.chunks):
            if index := ChunkIndex.load(store.path("index", chunk.key)):
                self._note(number, index)

    def is_worth_reading(self, number: int) -> bool:
        if number in self.spilled or number in self.failures:
            return False
        return number not in self.indexes or self._has_room_for(number)

    def _has_room_for(self, number: int) -> bool:
        return self._room >= self.chunks[number].count * _SPILLED_BYTES

    def start_reading(
        self, number: int, workers: Workers, then: Callable[[int], None] | None = None
    ) -> None:
        chunk = self.chunks[number]
        spill = None
        if self._has_room_for(number):
            self._room -= chunk.count * _SPILLED_BYTES
            spill = self.store.scratch / chunk.key
        on_end = partial(self._read, number, spill is not None, then)
        index_path = self.store.path("index", chunk.key)
        workers.start(on_end, read_chunk, chunk, self.extra, self._traits, index_path, spill)

    def read(self, numbers: Iterable[int], workers: Workers, progress: Progress) -> None:
        """Index these chunks, and spill them to disk as far as there is room."""
        unread = sorted(set(numbers))
        for done, number in enumerate(unread):
            progress.step("Looking at the point cloud", done, len(unread))
            while not workers.has_room:
                workers.finish_one(progress)
            if self.is_worth_reading(number):
                self.start_reading(number, workers)
        workers.finish_all(progress)
        self.review()

    def review(self) -> None:
        """Settle classes and gains by all that has been read. Tiles made with others are redone."""
        evidence = set(self.indexes), self.usual_brightness, self.reference_range
        if evidence == self._reviewed:
            return
        reading = self._settings.reading
        read = [(int(self.file_of[n]), self.indexes[n].traits) for n in sorted(self.indexes)]
        of_files = [(self.files[file], traits) for file, traits in read]
        if self._settings.crowns.ground == "auto":
            refuse_mixed_heights(of_files)
        self.roles = review_classes(of_files, reading)
        lines = [(f, self.gain(f), t["profiles"], t["places"]) for f, t in read if "profiles" in t]
        offset = RANGE_EXPONENT * math.log(COMMON_RANGE / (self.reference_range or COMMON_RANGE))
        names = [file.path.name for file in self.files]
        self.gains = find_gains(lines, names, reading.model_intensity, offset)
        self._reviewed = evidence

    def correction(self, number: int) -> Correction:
        file = int(self.file_of[number])
        classes = self.roles.new_classes(self.files[file], self.indexes[number].traits)
        gain = self.gain(file) * self.gains.overall
        return Correction(gain, self.gains.lines.get(file, ()), classes)

    def _read(
        self, number: int, spilled: bool, then: Callable[[int], None] | None, future: Any
    ) -> None:
        if spilled:
            self.spilled.add(number)
        try:
            self._note(number, future.result())
        except StorageRefusal:
            raise
        except Exception as error:  # no one file ends a run
            _log.info("%s could not be read", self.chunks[number].file.path, exc_info=error)
            self.failures[number] = error.with_traceback(None)
            self.indexes.pop(number, None)
            self.release(number)
        if then:
            then(number)

    def _note(self, number: int, index: ChunkIndex) -> None:
        if number not in self.indexes:
            self.unread_points -= self.chunks[number].count
        self.indexes[number] = index
        file = self.file_of[number]
        telling = [
            index for index in self.indexes_of(file) if index.counts.sum() >= _TELLING_POINTS
        ]
        self.brightness[file] = median([index.brightness for index in telling] or [0.0])
        if len(index.boxes):
            self.boxes[number] = envelope(index.boxes)

    def release(self, number: int) -> None:
        if number in self.spilled:
            self.spilled.remove(number)
            self._room += self.chunks[number].count * _SPILLED_BYTES
            with suppress(OSError):  # the run's end clears what is left
                (self.store.scratch / self.chunks[number].key).unlink()

    def near(self, box: Bounds) -> list[int]:
        """The chunks that have points in `box`, or may have."""
        return touching(box, self.boxes).tolist()

    def bins(self, numbers: Iterable[int]) -> tuple[Array, Array]:
        """The boxes of these chunks' bins, and the points in each."""
        indexes = [self.indexes[number] for number in numbers]
        bins = np.vstack([np.empty((0, 2)), *(index.bins for index in indexes)])
        return bin_boxes(bins), np.concatenate([[], *(index.counts for index in indexes)])

    def sources(self, numbers: Iterable[int]) -> tuple[ChunkSource, ...]:
        sources = []
        for number in numbers:
            chunk, index = self.chunks[number], self.indexes[number]
            spill = self.store.scratch / chunk.key if number in self.spilled else None
            sources.append(
                ChunkSource(chunk.file, self.correction(number), index.spans, index.boxes, spill)
            )
        return tuple(sources)

    def indexes_of(self, file: int) -> list[ChunkIndex]:
        numbers = range(*np.searchsorted(self.file_of, [file, file + 1]))
        return [self.indexes[number] for number in numbers if number in self.indexes]

    def gain(self, file: int) -> float:
        """What brings a file's intensity to the scale of the others."""
        own, usual = self.brightness[file], self.usual_brightness
        if not own or not usual or 1 / _OTHER_SCALE < usual / own < _OTHER_SCALE:
            return 1.0
        bit_depths = 16.0 ** round(math.log(usual / own, 16))  # 8, 12 and 16 bits are all in use
        return bit_depths if 1 / 1.5 < usual / own / bit_depths < 1.5 else usual / own

    def blocks(self) -> dict[str, Array]:
        """File i has the `gains[i]`, and the rows `offsets[i]:offsets[i + 1]` of the others."""
        files = range(len(self.files))
        indexes = [self.indexes[number] for number in sorted(self.indexes)]
        counts = [sum(len(index.spans) for index in self.indexes_of(file)) for file in files]
        lines = [(file, *pair) for file, pairs in self.gains.lines.items() for pair in pairs]
        classes = {
            (self.file_of[n], *pair) for n in self.indexes for pair in self.correction(n).classes
        }
        return {
            "gains": np.array([self.gain(file) * self.gains.overall for file in files]),
            "line_gains": np.reshape(lines, (-1, 3)),
            "classes": np.reshape(sorted(classes), (-1, 3)),
            "offsets": offsets_of(np.array(counts)),
            "spans": np.vstack([index.spans for index in indexes]),
            "boxes": np.vstack([index.boxes for index in indexes]),
        }
