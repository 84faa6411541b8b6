"""The denser cloud that the peaks of a file's waveforms make."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from treespecies_app.cache.workers import in_order
from treespecies_app.canopy.waveform_peaks import peak_points
from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds
from treespecies_app.core.points import GROUND_CLASS
from treespecies_app.core.progress import Progress
from treespecies_app.core.waveforms import PEAK
from treespecies_app.formats.las import records
from treespecies_app.formats.las.header import read_header
from treespecies_app.formats.lidar import LidarFile
from treespecies_app.formats.waveforms.index import derived_file, index_waveforms
from treespecies_app.formats.waveforms.las import LasWaveforms
from treespecies_app.formats.waveforms.peak_file import write_peaks
from treespecies_app.formats.waveforms.source import WaveformSource

SAME_ECHO = 0.5  # m between a peak and the recorded return whose class it takes
_NOISE = records.NOISE_CLASSES[0]


def peak_cloud(file: LidarFile, folder: Path, progress: Progress, workers: int = 1) -> LidarFile:
    """`file` with its peaks for points. They are found once, and kept in `folder`."""
    path = derived_file(folder, file.path, ".laz", file.xy_unit_m, file.z_unit_m)
    if not path.exists():
        write_peaks(path, file.header, _all_peaks(file, progress, workers))
    header = read_header(path)
    if not header.point_count:
        cause = "No echo stands out from the noise in its waveforms."
        raise Refusal(file.path, cause, "Use the recorded points of the survey instead.")
    west, south, east, north = header.box
    x, y, _ = file.to_frame(np.array([west, east] * 2), np.repeat([south, north], 2), np.zeros(4))
    bounds = Bounds(*map(float, (x.min(), y.min(), x.max(), y.max())))
    return replace(file, path=path, point_count=header.point_count, header=header, bounds=bounds)


def _all_peaks(file: LidarFile, progress: Progress, workers: int) -> Iterator[Array]:
    source = index_waveforms(file.path).source
    for first in range(0, source.chunks, workers):
        progress.step(f"Finding waveform peaks in {file.path.name}", first, source.chunks)
        chunks = range(first, min(first + workers, source.chunks))
        yield from in_order(lambda chunk: _chunk_peaks(file, source, chunk), chunks, workers)


def _chunk_peaks(file: LidarFile, source: WaveformSource, chunk: int) -> Array:
    peaks = peak_points(source.read(chunk)[0])
    if not isinstance(source, LasWaveforms):
        return peaks
    stored = source.records(chunk)
    returns = _as_peaks(stored, source)
    places = [np.column_stack(file.to_frame(*p["place"].T)) for p in (returns, peaks)]
    distance, nearest = KDTree(np.nan_to_num(places[0], posinf=0, neginf=0)).query(
        np.nan_to_num(places[1], posinf=0, neginf=0), distance_upper_bound=SAME_ECHO
    )
    twin = nearest[np.isfinite(distance)]
    peaks["classification"][np.isfinite(distance)] = returns["classification"][twin]
    # The terrain must not lose a ground return, nor the cloud a return without a waveform.
    kept = (returns["classification"] == GROUND_CLASS) | ~source.of_points(stored)[1]
    kept[twin] = False
    return np.concatenate([peaks, returns[kept]])


def _as_peaks(stored: Array, source: LasWaveforms) -> Array:
    returns = np.zeros(len(stored), PEAK)
    returns["place"] = np.column_stack(records.coordinates_of(stored, source.header))
    returns["gps_time"], returns["energy"] = stored["gps_time"], stored["intensity"]
    returns["scan_angle"] = records.scan_angles_of(stored)
    returns["return_number"], returns["number_of_returns"] = records.returns_of(stored)
    returns["classification"] = np.where(records.usable(stored), records.classes_of(stored), _NOISE)
    return returns
