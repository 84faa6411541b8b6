"""Where waveforms enter a survey: as its points, and as the waveforms of a tile."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from treespecies_app.cache.workers import thread_count
from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import envelope
from treespecies_app.core.frame import Bounds
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.core.tile import TileCrowns
from treespecies_app.core.waveforms import Waveforms
from treespecies_app.formats.lidar import LidarFile
from treespecies_app.formats.waveforms.index import index_waveforms, is_pulsewaves


def readable_waveforms(
    files: Sequence[LidarFile], progress: Progress, folder: Path | None = None
) -> tuple[LidarFile, ...]:
    """The files with at least one waveform that can be read. Warns of the missing ones."""
    candidates, readable = [file for file in files if file.has_waveforms], []
    for number, file in enumerate(candidates):
        progress.step("Indexing waveforms", number, len(candidates))
        index = index_waveforms(file.path, progress, folder)
        for warning in index.warnings:
            progress.warn(f"{file.path.name}: {warning}")
        if index.count:
            readable.append(file)
    return tuple(readable)


def open_waveforms(
    files: Sequence[LidarFile], settings: Settings, folder: Path, progress: Progress
) -> tuple[tuple[LidarFile, ...], tuple[LidarFile, ...]]:
    """The files to read points from, and those with waveforms. `folder` keeps clouds of peaks."""
    readable = readable_waveforms(files, progress, folder)
    paths, workers = {file.path for file in readable}, thread_count(settings.computing.workers)
    if not settings.waveform.waveform_peaks:
        paths = set(filter(is_pulsewaves, paths))
    elif not paths:
        progress.warn("No LiDAR file has waveforms, so the recorded returns are used, not peaks.")
    if not paths:
        return tuple(files), readable
    if len(paths) < len(files):
        progress.warn(
            f"Waveform peaks are used for {len(paths)} of the {len(files)} LiDAR files, and "
            "recorded returns for the others. Their densities and intensities differ, which can "
            "mislead a model."
        )
    # Surveys without waveforms should not pay for loading the kernels.
    from treespecies_app.survey.peak_cloud import peak_cloud

    clouds = (peak_cloud(f, folder, progress, workers) if f.path in paths else f for f in files)
    return tuple(clouds), readable


@dataclass(frozen=True)
class WaveformsWithin:
    """The waveforms that pass over `bounds`, in working coordinates, read as they are iterated."""

    files: tuple[LidarFile, ...]
    bounds: Bounds

    def __iter__(self) -> Iterator[Waveforms]:
        for file in self.files:
            if not (file.has_waveforms and file.bounds.intersects(self.bounds)):
                continue
            index = index_waveforms(file.path)
            for chunk in np.flatnonzero(self._touched(_working_boxes(index.boxes, file))):
                waveforms = index.source.read(int(chunk))[0].moved(file.to_frame)
                if (near := self._touched(waveforms.boxes())).any():
                    yield waveforms.take(near)

    def _touched(self, boxes: Array) -> Array:
        x, y = ((boxes[:, :2] <= self.bounds[2:]) & (boxes[:, 2:] >= self.bounds[:2])).T
        return x & y


def with_waveforms(tile: TileCrowns, files: Sequence[LidarFile]) -> TileCrowns:
    if not len(tile.crowns):
        return tile
    return replace(tile, waveforms=WaveformsWithin(tuple(files), envelope(tile.grown.boxes)))


def _working_boxes(boxes: Array, file: LidarFile) -> Array:
    x, y = boxes[:, [0, 0, 2, 2]].ravel(), boxes[:, [1, 3, 1, 3]].ravel()
    corners = np.column_stack(file.to_frame(x, y, x)[:2]).reshape(-1, 4, 2)
    return np.hstack([corners.min(axis=1), corners.max(axis=1)])
