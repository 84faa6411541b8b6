"""A first look at one file: how many points it holds, where they lie and in which units."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from treespecies_app.cache.keys import stamp
from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats.files import opened
from treespecies_app.formats.las import records
from treespecies_app.formats.las.header import Header, damaged, read_header
from treespecies_app.formats.las.reference import Reference, reference_of
from treespecies_app.formats.limits import MAX_ELEVATION_M, MAX_FILE_EXTENT_M
from treespecies_app.formats.waveforms import pulsewaves

_SAMPLE_POINTS = 1_000
_MOST_KNOWN = 20_000
METRES_PER_DEGREE = 111_000
_BELIEVABLE_EXTENT_M = 20_000


@dataclass(frozen=True)
class Inspection:
    path: Path
    header: Header
    count: int
    box: Bounds  # in the file's own coordinates
    place: tuple[float, float]  # amid its first points
    rgb_bits: int
    reference: Reference
    warnings: tuple[str, ...] = ()
    nir_bits: int = 16

    @property
    def xy_unit(self) -> float | None:
        """Metres per unit, or None for degrees."""
        crs = self.reference.crs
        return None if crs and crs.is_geographic else self.reference.xy_unit or 1.0

    @property
    def z_unit(self) -> float:
        return self.reference.z_unit or self.xy_unit or 1.0


_known: dict[tuple, Inspection] = {}


def inspect(path: Path, reading: ReadingSettings, progress: Progress) -> Inspection:
    """The answer is kept while the file is unchanged, so that adding a file opens only that."""
    with opened(path):
        key = path, stamp(path), *reading.for_lidar().values()
    if not (found := _known.get(key)):
        if len(_known) >= _MOST_KNOWN:
            _known.clear()
        found = _known[key] = _inspect(path, reading, progress)
    return found


def _inspect(path: Path, reading: ReadingSettings, progress: Progress) -> Inspection:
    header, count, sample = _start_of_pulses(path) if holds_pulses(path) else _start_of_points(path)
    x, y, z = records.coordinates_of(sample, header)
    place = (_middle(x), _middle(y)) if count else (0.0, 0.0)
    reference = reference_of(path, header, place, reading)
    found = Inspection(path, header, count, Bounds(*header.box), place, _bits(sample), reference)
    if not count:
        return found
    found = replace(found, nir_bits=_bits(sample, "nir"))
    warnings = [*_count_warnings(found), *reference.warnings]
    if not _box_is_believable(found, x, y):
        found = replace(found, box=_measured_box(found, progress))
        warnings.append("The bounds in its header are wrong; those of the points are used.")
    _check_extent(found, _middle(z) * found.z_unit)
    return replace(found, warnings=tuple(warnings))


def holds_pulses(path: Path) -> bool:
    """A PulseWaves file stands in for a cloud with a point per pulse, until its peaks are found."""
    if path.suffix.lower() == ".plz":
        raise Refusal(path, "The pulses are compressed.", "Unpack them with pulsezip.")
    return path.suffix.lower() == ".pls"


def _start_of_pulses(path: Path) -> tuple[Header, int, Array]:
    header, _ = pulsewaves.inspect_pulses(path)
    return header, header.point_count, pulsewaves.sample_records(path)


def _start_of_points(path: Path) -> tuple[Header, int, Array]:
    header = read_header(path)
    count = records.count_records(path, header)
    if count:
        batches = records.record_batches(path, header, 0, min(count, _SAMPLE_POINTS))
        return header, count, next(batches)
    if header.point_count:
        raise damaged(path, f"none of its {header.point_count:,} points can be read")
    return header, 0, np.empty(0, records.record_type(header))


def batches_of(found: Inspection, stop: int) -> Iterator[Array]:
    if holds_pulses(found.path):
        return iter([_start_of_pulses(found.path)[2]])
    return records.record_batches(found.path, found.header, 0, min(stop, found.count))


def _middle(values: Array) -> float:
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def _bits(sample: Array, name: str = "rgb") -> int:
    """Colours should fill 16 bits, but many files leave them at 8."""
    has_colours = name in (sample.dtype.names or ())
    return 8 if has_colours and 0 < sample[name].max(initial=0) < 256 else 16


def _count_warnings(found: Inspection) -> list[str]:
    claimed = found.header.point_count
    if found.count < claimed:
        missing = claimed - found.count
        are = "is" if missing == 1 else "are"
        return [f"It is cut short: {missing:,} of its {claimed:,} points {are} missing."]
    if found.count > claimed:
        return [f"Its header counts no points, but it holds {found.count:,}."]
    return []


def _extent_m(found: Inspection) -> float:
    return max(found.box.width, found.box.height) * (found.xy_unit or METRES_PER_DEGREE)


def _box_is_believable(found: Inspection, x: Array, y: Array) -> bool:
    if not all(map(math.isfinite, found.box)) or _extent_m(found) > _BELIEVABLE_EXTENT_M:
        return False
    rounding = max(2 * abs(found.header.scales[0]), 0.01 if found.xy_unit else 0)
    return bool(found.box.grown(rounding).contains(x, y).all())


def _measured_box(found: Inspection, progress: Progress) -> Bounds:
    box = Bounds(*found.place, *found.place)
    for batch in batches_of(found, found.count):
        progress.check()
        x, y, _ = records.coordinates_of(batch[records.usable(batch)], found.header)
        if len(x):
            box = box.union(Bounds(*map(float, (x.min(), y.min(), x.max(), y.max()))))
    return box


def _check_extent(found: Inspection, z: float) -> None:
    remedy = "Check its CRS and scale, or remove its stray points."
    if _extent_m(found) > MAX_FILE_EXTENT_M:
        kilometres = _extent_m(found) / 1000, MAX_FILE_EXTENT_M / 1000
        cause = "Its points span {:,.0f} km; the limit is {:,.0f} km.".format(*kilometres)
        raise Refusal(found.path, cause, remedy)
    if abs(z) > MAX_ELEVATION_M:
        raise Refusal(found.path, f"Its points lie at a height of {z / 1000:,.0f} km.", remedy)
