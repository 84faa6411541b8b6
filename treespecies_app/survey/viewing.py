"""Reads a finished survey's points again, for the 3D view and the export."""

import threading
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from treespecies_app.cache.arrayfile import ArrayFile
from treespecies_app.canopy.cells import extent_of
from treespecies_app.canopy.imported import crowns_of_points
from treespecies_app.canopy.plan import TALLEST_TREE
from treespecies_app.canopy.raster_surfaces import cell_points
from treespecies_app.canopy.surfaces import heights_above
from treespecies_app.core.arrays import Array, groups_of
from treespecies_app.core.boxes import clipped, envelope, touching
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds
from treespecies_app.core.grid import Grid
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.points import Points, ViewPoints
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import stored_as
from treespecies_app.formats.lidar import read_points
from treespecies_app.survey.cloud import Cloud, open_cloud
from treespecies_app.survey.gathering import gather, stored_sources
from treespecies_app.survey.job import SurveyJob
from treespecies_app.survey.sample import joined, read_sample, take
from treespecies_app.survey.stored_crowns import StoredCrowns

_MOST_DECODED = 5_000_000  # points in view; a wider view shows the tiles' stored samples
_EXPORTED_TOGETHER = 20  # blocks
_SQUARE = 256.0  # m; points get their heights and crowns square by square
_CROWN_REACH = 1.0  # m; more than a cell, by which a grown outline may exceed its hull


class PointReader:
    def __init__(self, survey: StoredCrowns) -> None:
        self.survey = survey
        self.tiles = [tile for tile in survey.manifest.tiles if tile.get("grid") and tile["points"]]
        grids = [Grid(*tile["grid"]).bounds for tile in self.tiles]
        self.boxes = np.array(grids).reshape(-1, 4)
        self._opened: tuple[Inputs, Cloud] | None = None
        self._opening = threading.Lock()

    @property
    def cloud(self) -> Cloud:
        with self._opening:
            if self._opened is None or self._opened[0] != self.survey.inputs:
                self._opened = self.survey.inputs, _reopen(self.survey)
            return self._opened[1]

    def points(
        self, bounds: Bounds, budget: int, progress: Progress, extra: tuple[str, ...]
    ) -> ViewPoints:
        near = touching(bounds, self.boxes).tolist()
        counts = {tile: self._points_in(bounds, tile) for tile in near}
        if sum(counts.values()) > max(_MOST_DECODED, budget):
            return self._sampled(bounds, counts, budget, progress)
        points = self._decoded(bounds, progress, extra)
        view = self._described(points.take(_spread(len(points), budget)), progress)
        return take(view, np.flatnonzero(view.height <= TALLEST_TREE))

    def _points_in(self, bounds: Bounds, tile: int) -> float:
        box = Bounds(*self.boxes[tile])
        part = clipped(bounds, box)
        return float(self.tiles[tile]["points"] * part.width * part.height / box.width / box.height)

    def _decoded(self, bounds: Bounds, progress: Progress, extra: tuple[str, ...]) -> Points:
        if not self.survey.has_points:
            return cell_points(*(self.survey.rasters.read(n, bounds) for n in ("chm", "dtm")))[0]
        sources = stored_sources(self.cloud.files, self.survey.manifest.blocks, bounds, roles=False)
        return gather(sources, bounds, extra, progress, self.survey.workers)[0]

    def _sampled(
        self, bounds: Bounds, counts: dict[int, float], budget: int, progress: Progress
    ) -> ViewPoints:
        parts, share = [], budget / sum(counts.values())
        for tile, count in counts.items():
            progress.check()
            sample = read_sample(
                ArrayFile(self.survey.store.path("tiles", self.tiles[tile]["key"]))
            )
            rows = np.flatnonzero(bounds.contains(sample.points.x, sample.points.y))
            parts.append(take(sample, rows[_spread(len(rows), int(count * share))]))
        view = joined(parts)
        return replace(view, crown=self.survey.crowns.rows_of(view.crown).astype(np.int32))

    def crown_points(self, row: int) -> ViewPoints:
        box = Bounds(*self.survey.crowns.outlines.boxes[row]).grown(_CROWN_REACH)
        points = self._decoded(box, Progress(), ())
        # A given polygon keeps the points that it shares with another.
        view = self._described(points, Progress(), np.array([row]))
        return take(view, np.flatnonzero((view.crown == row) & (view.height <= TALLEST_TREE)))

    def all_points(self, progress: Progress) -> Iterator[ViewPoints]:
        """In the order of the files, each decoded once; repeats and intensity are as recorded."""
        survey = self.survey
        if not survey.has_points:
            return
        blocks = survey.manifest.blocks
        done, total = 0, len(blocks["spans"])
        for source in stored_sources(self.cloud.files, blocks, envelope(blocks["boxes"])):
            for first in range(0, len(source.spans), _EXPORTED_TOGETHER):
                progress.step("Reading the points", done, total)
                spans = source.spans[first : first + _EXPORTED_TOGETHER].tolist()
                extra = "gps_time", "scan_angle", "rgb"
                parts = [read_points(source.file, start, count, extra) for start, count in spans]
                done += len(spans)
                yield self._described(Points.concatenate(parts), progress)

    def _described(
        self, points: Points, progress: Progress, only: Array | None = None
    ) -> ViewPoints:
        """With heights, which are NaN where the terrain is unknown, and crowns."""
        survey = self.survey
        height, crown = np.empty(len(points), np.float32), np.empty(len(points), np.int32)
        squares = np.floor(points.y / _SQUARE) * 2**20 + np.floor(points.x / _SQUARE)
        for _, rows in groups_of(squares):
            progress.check()
            part = points.take(rows)
            box = extent_of(part.x, part.y).grown(2 * survey.plan.cell)
            height[rows] = heights_above(survey.rasters.read("dtm", box), part)
            near = survey.crowns.outlines.near(box) if only is None else only
            grown = survey.grown_outlines(near)
            found = crowns_of_points(
                part.x, part.y, height[rows], grown, survey.plan, survey.manifest.given
            )
            crown[rows] = np.append(near, -1)[found]
        return ViewPoints(points, height, crown)


def _spread(count: int, budget: int) -> Array:
    """At most `budget` of `count` rows, evenly spaced."""
    return np.linspace(0, count - 1, min(count, budget)).astype(np.int64)


def _reopen(survey: StoredCrowns) -> Cloud:
    """From where the project has its files now; if those are others, from where they were."""
    stored = survey.manifest.cloud
    settings = stored_as(stored["settings"])
    lidar, trajectory = tuple(map(Path, stored["lidar"])), stored["trajectory"]
    for job in (
        SurveyJob(survey.inputs.lidar, survey.inputs.trajectory, settings=settings),
        SurveyJob(lidar, trajectory and Path(trajectory), settings=settings),
    ):
        if job.files_key == stored["key"]:
            return open_cloud(job, survey.store.folder, Progress())
    raise Refusal(
        (survey.inputs.lidar or lidar)[0],
        "The point cloud has changed or moved since the crowns were found.",
        "Say where it is now, or run the project again.",
    )
