"""LAS and LAZ files as points in working coordinates."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import envelope
from treespecies_app.core.errors import Question, Refusal
from treespecies_app.core.frame import Bounds, MapFrame
from treespecies_app.core.points import TREE_ID, Points
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.core.words import listed
from treespecies_app.formats.crs import frame_of, name_of, to_frame
from treespecies_app.formats.las import laz, records
from treespecies_app.formats.las.header import Header
from treespecies_app.formats.lidar_inspection import Inspection, inspect
from treespecies_app.formats.lidar_units import check_assumed_units
from treespecies_app.formats.other_clouds import as_las, holds_clouds

SUFFIXES = (".las", ".laz", ".pls")
WAVE_SUFFIXES = (".wdp", ".wdz", ".wvs", ".wvz")


@dataclass(frozen=True)
class LidarFile:
    path: Path
    point_count: int  # records that can be read, noise included
    bounds: Bounds  # stray points may lie outside
    header: Header
    frame: MapFrame
    wkt: str | None  # the file's CRS, where that is not the frame's
    xy_unit_m: float
    z_unit_m: float
    rgb_bits: int
    nir_bits: int = 16

    @property
    def has_waveforms(self) -> bool:
        return bool(self.header.layout.wave_packet)

    @property
    def chunk_size(self) -> int:
        return laz.chunk_size(self.header)

    def has(self, attribute: str) -> bool:
        return attribute in (records.record_type(self.header).names or ())

    def to_frame(self, x: Array, y: Array, z: Array) -> tuple[Array, Array, Array]:
        """Working coordinates of places in the file's own CRS and units."""
        if self.wkt:
            x, y = to_frame(x, y, self.wkt, self.frame)
        elif self.xy_unit_m != 1:
            x, y = x * self.xy_unit_m, y * self.xy_unit_m
        return x, y, z if self.z_unit_m == 1 else z * self.z_unit_m


@dataclass(frozen=True)
class LidarSurvey:
    frame: MapFrame
    files: tuple[LidarFile, ...]

    @property
    def bounds(self) -> Bounds:
        return envelope(np.array([file.bounds for file in self.files]))


def lidar_paths(paths: Iterable[Path]) -> list[Path]:
    """The files named, and those in the folders named (below them, if none is in), each once."""
    found: dict[Path, Path] = {}
    for path in map(Path, paths):
        members = [path]
        if path.suffix.lower() in WAVE_SUFFIXES:
            raise Refusal(path, "It holds only waves.", "Add the .las or .pls file beside it.")
        if path.is_dir():
            members = sorted(file for file in path.glob("*") if _is_lidar_name(file, path))
            members = members or sorted(f for f in path.rglob("*") if _is_lidar_name(f, path))
            members = members or sorted(f for f in path.glob("[!.]*") if holds_clouds(f))
            if not members:
                raise Refusal(path, "The folder holds no LAS or LAZ file.", "Choose another.")
        found |= {member.resolve(): member for member in members}
    return [las for key in sorted(found) for las in as_las(found[key])]


def _is_lidar_name(path: Path, folder: Path) -> bool:
    hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
    twins = (path.with_suffix(suffix) for suffix in SUFFIXES[:2])
    has_twin = path.suffix.lower() == ".pls" and any(twin.exists() for twin in twins)
    return path.suffix.lower() in SUFFIXES and not hidden and not has_twin


def open_lidar(paths: Iterable[Path], reading: ReadingSettings, progress: Progress) -> LidarSurvey:
    """Settle the CRS and units of all files. A bad file among good ones is left out."""
    good = _readable(lidar_paths(paths), reading, progress)
    stated = Counter(found.reference.wkt for found in good if found.reference.wkt)
    usual = max(stated, key=stated.__getitem__, default=None)
    model = next(f for f in good if f.reference.wkt == usual)
    frame = frame_of(usual, model.place) if usual else MapFrame(unit_m=model.xy_unit or 1.0)
    good = [_with_crs_of(model, found) for found in good]
    notes = [(found.path, note) for found in good for note in found.warnings]
    for alike in _by_reference(good):
        assumed = check_assumed_units(alike[0])
        notes += [(found.path, note) for found in alike for note in assumed]
    _warn(notes, progress)
    return LidarSurvey(frame, tuple(_placed(found, frame) for found in good))


def _readable(paths: list[Path], reading: ReadingSettings, progress: Progress) -> list[Inspection]:
    good, bad = [], []
    for number, path in enumerate(paths):
        progress.step("Opening LiDAR files", number, len(paths))
        try:
            found = inspect(path, reading, progress)
            if not found.count:
                raise Refusal(path, "The file is empty: it holds no points.", "Choose another.")
            good.append(found)
        except Refusal as refusal:
            # A wrong path is a slip that the user must hear of before an hour's work, not after.
            if isinstance(refusal, Question) or not path.exists():
                raise
            bad.append(refusal)
    if not good:
        raise bad[0] if bad else Refusal("LiDAR", "No file is given.", "Add LAS or LAZ files.")
    _warn([(Path(error.source), f"{error.cause} It is left out.") for error in bad], progress)
    return good


def _with_crs_of(model: Inspection, found: Inspection) -> Inspection:
    crs, usual = found.reference.crs, model.reference.crs
    if not usual or found.reference.wkt == model.reference.wkt:
        return found
    if crs:
        note = f"Its CRS is {name_of(crs)}; it is converted to {name_of(usual)}, as the others are."
        return replace(found, warnings=(*found.warnings, note))
    reference = replace(model.reference, z_unit=found.reference.z_unit or model.reference.z_unit)
    note = f"It states no CRS; that of the other files, {name_of(usual)}, is assumed."
    return replace(found, reference=reference, warnings=(*found.warnings, note))


def _by_reference(files: Sequence[Inspection]) -> Iterable[list[Inspection]]:
    groups: dict[object, list[Inspection]] = {}
    for found in files:
        groups.setdefault(found.header.projection, []).append(found)
    return groups.values()


def _warn(notes: Iterable[tuple[Path, str]], progress: Progress) -> None:
    """One warning for all the files that share a fault."""
    files: dict[str, list[Path]] = {}
    for path, note in notes:
        files.setdefault(note, []).append(path)
    for note, paths in files.items():
        progress.warn(f"{listed([path.name for path in paths], 1)}: {note}")


def _placed(found: Inspection, frame: MapFrame) -> LidarFile:
    wkt = found.reference.wkt
    file = LidarFile(
        found.path,
        found.count,
        found.box,
        found.header,
        frame,
        wkt if wkt != frame.wkt else None,
        found.xy_unit or 1.0,
        found.z_unit,
        found.rgb_bits,
        found.nir_bits,
    )
    west, south, east, north = found.box
    x, y, _ = file.to_frame(np.array([west, east] * 2), np.repeat([south, north], 2), np.zeros(4))
    bounds = Bounds(*map(float, (x.min(), y.min(), x.max(), y.max())))
    if not all(map(math.isfinite, bounds)):
        cause = f"Its points have no place in {frame.name}."
        raise Question(found.path, cause, "State the right CRS of the points.", "lidar_crs")
    return replace(file, bounds=bounds)


def _batches(
    file: LidarFile, start: int, count: int | None, attributes: bool = False
) -> Iterable[Array]:
    stop = file.point_count if count is None else min(start + count, file.point_count)
    if start >= stop:
        return ()
    return records.record_batches(file.path, file.header, start, stop, attributes)


def read_records(file: LidarFile, start: int = 0, count: int | None = None) -> Array:
    """That range of point records as they are stored, noise included; see `record_batches`."""
    kind = records.record_type(file.header)
    return np.frombuffer(
        b"".join(b.view(np.uint8).data for b in _batches(file, start, count)), kind
    )


def read_points(
    file: LidarFile, start: int = 0, count: int | None = None, extra: Collection[str] = ()
) -> Points:
    """The usable points in that range of records; `extra` names the optional attributes."""
    batches = _batches(file, start, count, any(name.startswith(TREE_ID) for name in extra))
    parts = [points_of(batch, file, extra) for batch in batches]
    return parts[0] if len(parts) == 1 else Points.concatenate(parts)


def points_of(batch: Array, file: LidarFile, extra: Collection[str] = ()) -> Points:
    """The usable points among these records."""
    x, y, z = file.to_frame(*records.coordinates_of(batch, file.header))
    classes = records.classes_of(batch)
    number, total = records.returns_of(batch)
    np.maximum(number, 1, out=number)
    np.maximum(total, number, out=total)
    wanted = {name for name in extra if file.has(name)}
    points = Points(
        x,
        y,
        z.astype(np.float32),
        batch["intensity"].astype(np.float32),
        number,
        total,
        classes,
        batch["gps_time"].copy() if "gps_time" in wanted else None,
        records.scan_angles_of(batch) if "scan_angle" in wanted else None,
        _colours(batch["rgb"], file.rgb_bits) if "rgb" in wanted else None,
        _colours(batch["nir"], file.nir_bits) if "nir" in wanted else None,
        records.channels_of(batch) if "channel" in extra else None,
        records.lines_of(batch) if "line" in extra else None,
        tree_id=next(
            (a.values(batch) for a in file.header.attributes if TREE_ID + a.name.lower() in extra),
            None,
        ),
    )
    keep = records.usable(batch, classes)
    return points if keep.all() else points.take(keep)


def _colours(values: Array, bits: int) -> Array:
    return np.minimum(values >> (bits - 8), 255).astype(np.uint8)
