"""What a point cloud holds, found by reading all of it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.points import GROUND_CLASS
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats.crs import epsg_of, from_frame, horizontal, name_of, own_wkt
from treespecies_app.formats.las import records
from treespecies_app.formats.lidar import LidarFile, open_lidar, points_of, read_records
from treespecies_app.formats.lidar_inspection import Inspection, holds_pulses, inspect
from treespecies_app.formats.other_clouds import holds_clouds
from treespecies_app.formats.waveforms.index import index_waveforms
from treespecies_app.formats.waveforms.pulsewaves import PulseWaves

_RANGE_POINTS = 500_000


@dataclass
class _Tally:
    points: int = 0
    usable: int = 0
    damaged: int = 0
    unnumbered: int = 0
    strays: int = 0
    strongest: int = 0
    classes: Array = field(default_factory=lambda: np.zeros(256, np.int64))
    low: Array = field(default_factory=lambda: np.full(3, np.inf))
    high: Array = field(default_factory=lambda: np.full(3, -np.inf))

    def add(self, batch: Array, file: LidarFile) -> None:
        points = points_of(batch, file)
        self.points += len(batch)
        self.usable += len(points)
        self.unnumbered += int((records.returns_of(batch)[0] == 0).sum())
        self.classes += np.bincount(records.classes_of(batch), minlength=256)
        if len(points):
            self.strays += int((~file.bounds.grown(1).contains(points.x, points.y)).sum())
            self.strongest = max(self.strongest, int(points.intensity.max()))
            axes = points.x, points.y, points.z
            self.low = np.minimum(self.low, [axis.min() for axis in axes])
            self.high = np.maximum(self.high, [axis.max() for axis in axes])

    def warnings(self) -> list[str]:
        faults = {
            f"It is damaged: {self.damaged:,} points cannot be decompressed.": self.damaged,
            f"Points outside the bounds in the header: {self.strays:,}.": self.strays,
            "All its points are withheld or classed as noise.": self.points and not self.usable,
            "No point is classed as ground, so the ground will be found from the points.": (
                self.usable and not self.classes[GROUND_CLASS]
            ),
            "It has no intensities, which makes species harder to tell apart.": (
                self.usable and not self.strongest
            ),
            f"Points with return number 0 are taken as first returns: {self.unnumbered:,}.": (
                self.unnumbered
            ),
        }
        return [text for text, applies in faults.items() if applies]


def lidar_facts(path: Path, reading: ReadingSettings, progress: Progress) -> dict[str, Any]:
    """For one file, or for all the files in a folder."""
    notes = Progress(progress.step)
    is_las = not path.is_dir() and not holds_clouds(path)
    if is_las and not (found := inspect(path, reading, notes)).count:
        return _of_empty_file(found)
    survey, tally = open_lidar([path], reading, notes), _Tally()
    for file in survey.files:
        if not holds_pulses(file.path):
            _count(file, tally, progress)
    first, frame = survey.files[0], survey.frame
    in_degrees = frame.export_wkt and horizontal(frame.export_wkt).is_geographic
    facts: dict[str, Any] = {
        "kind": "lidar",
        "warnings": [note.removeprefix(f"{path.name}: ") for note in notes.warnings],
        "points": tally.points,
        "usable_points": tally.usable,
        "epsg": epsg_of(own_wkt(frame)),
        "crs": frame.name if frame.wkt else None,
        "xy_unit_m": None if in_degrees else first.xy_unit_m,
        "z_unit_m": first.z_unit_m,
        "waveforms": 0,
        "files": len(survey.files),
        "version": first.header.version,
        "point_format": first.header.point_format,
        "classes": {str(code): int(tally.classes[code]) for code in np.flatnonzero(tally.classes)},
    }
    if attributes := [attribute.name for attribute in first.header.attributes]:
        facts["attributes"] = attributes
    if tally.usable:
        x, y, _ = np.array([tally.low, tally.high]).T
        x, y = from_frame(x, y, frame)
        facts["bounds"] = np.round([x[0], y[0], x[1], y[1]], 7).tolist()
        facts["elevation_m"] = np.round([tally.low[2], tally.high[2]], 2).tolist()
    facts["warnings"] += tally.warnings()
    for file in survey.files:
        if file.has_waveforms:
            _add_waveforms(file.path, facts)
    return facts


def _count(file: LidarFile, tally: _Tally, progress: Progress) -> None:
    for start in range(0, file.point_count, _RANGE_POINTS):
        progress.step(f"Reading {file.path.name}", start, file.point_count)
        stop = min(start + _RANGE_POINTS, file.point_count)
        try:
            tally.add(read_records(file, start, stop - start), file)
        except Refusal:
            _count_sound_chunks(file, range(start, stop, file.chunk_size), tally)


def _count_sound_chunks(file: LidarFile, starts: range, tally: _Tally) -> None:
    for start in starts:
        count = min(starts.step, starts.stop - start)
        try:
            tally.add(read_records(file, start, count), file)
        except Refusal:
            tally.damaged += count


def _add_waveforms(path: Path, facts: dict[str, Any]) -> None:
    for key, value in describe_waveforms(path).items():
        facts[key] = facts[key] + value if key in facts else value


def _of_empty_file(found: Inspection) -> dict[str, Any]:
    crs = found.reference.crs
    return {
        "kind": "lidar",
        "warnings": ["The file is empty: it holds no points."],
        "points": 0,
        "usable_points": 0,
        "epsg": epsg_of(crs),
        "crs": name_of(crs) if crs else None,
        "xy_unit_m": found.xy_unit,
        "z_unit_m": found.z_unit,
        "waveforms": 0,
    }


def describe_waveforms(path: Path) -> dict[str, Any]:
    """For a LAS file with waveform packets, or a PulseWaves file, whose points are its peaks."""
    index = index_waveforms(path)
    source, total = index.source, 0
    chunks = np.flatnonzero(np.isfinite(index.boxes[:, 0])).tolist()
    for chunk in chunks:
        blocks = source.read(chunk)[0].blocks()
        total += sum(int(samples.sum(dtype=np.float64)) for _, samples in blocks)
    facts = {"waveforms": index.count, "waveform_sample_sum": total, "warnings": index.warnings}
    if isinstance(source, PulseWaves):
        from treespecies_app.canopy.waveform_peaks import peak_points

        peaks = sum(len(peak_points(source.read(chunk)[0])) for chunk in chunks)
        facts |= {"pulses": source.header.count, "points": peaks, "usable_points": peaks}
    return facts
