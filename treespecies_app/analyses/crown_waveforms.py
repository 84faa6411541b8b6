"""One crown's waveforms and voxels, to look at or to save."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds, MapFrame
from treespecies_app.core.progress import Progress
from treespecies_app.core.voxels import Voxels, voxels_of
from treespecies_app.core.waveforms import Waveforms
from treespecies_app.features.fourier import Entries, entering
from treespecies_app.formats.crs import from_frame
from treespecies_app.formats.csv_file import write_csv
from treespecies_app.survey.crown_map import CrownMap
from treespecies_app.survey.waveforms import WaveformsWithin


@dataclass(frozen=True)
class Trace:
    """One waveform, in digitiser counts."""

    height: Array  # of each sample, above the ground under the crown's top
    raw: Array
    deconvolved: Array  # with the noise floor put back, to lie on `raw`
    peaks: Array  # samples, with a fraction
    energy: Array
    duration: Array  # ns
    entry: float  # the height of the first echo

    def at_peaks(self, values: Array) -> Array:
        return np.interp(self.peaks, np.arange(len(values)), values)


@dataclass(frozen=True)
class CrownInside:
    traces: list[Trace]  # those of the Fourier features, the highest first
    voxels: Voxels
    has_waveforms: bool  # the survey, anywhere


def look_inside(survey: CrownMap, row: int, progress: Progress) -> CrownInside:
    if not survey.has_points:
        raise Refusal("The project", "It has no LiDAR to make voxels from.", "Add a point cloud.")
    view = survey.crown_points(row)
    points, files, traces = view.points, survey.waveform_files, []
    voxels = voxels_of(np.zeros(len(points), np.int64), points.x, points.y, view.height)
    if len(points):
        outline, top = survey.grown_outlines(np.array([row])), np.argmax(view.height)
        span, ground = (
            np.array([[points.z.min(), points.z.max()]]),
            points.z[top] - view.height[top],
        )
        for waveforms in WaveformsWithin(files, Bounds(*outline.boxes[0])):
            progress.check()
            for entries in entering(waveforms, outline.shapes(), span):
                traces += _traces(waveforms, entries, float(ground))
    return CrownInside(sorted(traces, key=lambda trace: -trace.entry), voxels, bool(files))


def save_traces(path: Path, traces: list[Trace]) -> None:
    """A row per sample; the one nearest to each peak also has its energy and duration."""

    def columns(number: int, trace: Trace) -> Array:
        peak = np.full((len(trace.raw), 2), np.nan)
        peak[np.rint(trace.peaks).astype(int)] = np.c_[trace.energy, trace.duration]
        return np.c_[np.full(len(peak), number), trace.height, trace.raw, trace.deconvolved, peak]

    table = np.vstack([np.empty((0, 6)), *(columns(*each) for each in enumerate(traces, 1))])
    names = "height", "raw", "deconvolved", "peak_energy", "peak_duration_ns"
    values = dict(zip(names, table[:, 1:].round(3).T, strict=True))
    write_csv(path, {"waveform": table[:, 0].astype(int), **values})


def save_voxels(path: Path, voxels: Voxels, frame: MapFrame) -> None:
    x, y, height = voxels.centres.T
    x, y = from_frame(x, y, frame)
    write_csv(path, {"x": x, "y": y, "height": height, "returns": voxels.returns})


def _traces(waveforms: Waveforms, entries: Entries, ground: float) -> list[Trace]:
    # Loading the kernels would stall the window when the panel first opens.
    from treespecies_app.canopy.waveform_peaks import peaks_in, sharpen

    sharp, threshold = sharpen(entries.samples)
    peaks, traces = peaks_in(sharp, threshold), []
    for at, row in enumerate(entries.rows):
        raw, own = entries.samples[at], peaks.waveform == at
        height = waveforms.origin[row, 2] + waveforms.step[row, 2] * np.arange(len(raw)) - ground
        found = peaks.at[own], peaks.energy[own], peaks.duration[own] * waveforms.spacing[row]
        traces.append(
            Trace(height, raw, sharp[at] + entries.floor[at], *found, height[entries.onset[at]])
        )
    return traces
