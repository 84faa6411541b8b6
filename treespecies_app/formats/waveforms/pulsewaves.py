"""Returning waveforms from a PulseWaves pair: pulses in the .pls, samples in the .wvs."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.waveforms import Waveforms
from treespecies_app.formats.las.header import LAYOUTS, Header, damaged
from treespecies_app.formats.las.records import record_type
from treespecies_app.formats.waveforms.pulse_header import Descriptor, read_header
from treespecies_app.formats.waveforms.source import CHUNK, beside, mapped, sound

RETURNING = 2
MOST_SEGMENTS = 64  # in one pulse; more is taken for damage
_SAMPLE = 2_000
_PULSE = {
    "names": ["time", "waves", "anchor", "target", "descriptor"],
    "formats": ["<i8", "<i8", "(3,)<i4", "(3,)<i4", "u1"],
    "offsets": [0, 8, 16, 28, 44],
}
# `first` and `stride` count the descriptor's units from the anchor.
_SEGMENT = np.dtype(
    [(name, "i8") for name in ("pulse", "start", "length", "width")]
    + [(name, "f8") for name in ("first", "stride", "spacing")]
)


class PulseWaves:
    def __init__(self, path: Path) -> None:
        self.header = header = read_header(path, mapped(path))
        self._path, self._waves_path = path, _waves_file(path)
        self.chunks = -(-header.count // CHUNK)
        missing = header.stated_count - header.count
        self.problem = f"It is cut short: {missing:,} pulses are missing." if missing else ""

    def read(self, chunk: int) -> tuple[Waveforms, int]:
        pulses = self._map_pulses()[chunk * CHUNK : (chunk + 1) * CHUNK]
        cursor = _Cursor(mapped(self._waves_path), pulses["waves"])
        cursor.lost |= ~np.isin(pulses["descriptor"], list(self.header.descriptors))
        found = [np.empty(0, _SEGMENT)]
        with np.errstate(all="ignore"):
            for index, descriptor in self.header.descriptors.items():
                rows = np.flatnonzero(pulses["descriptor"] == index)
                found.extend(_segments(cursor, rows, descriptor))
            segments = np.concatenate(found)
            segments = segments[np.lexsort((segments["start"], segments["pulse"]))]
            waveforms = self._placed(cursor.data, segments, pulses[segments["pulse"]], chunk)
        good = sound(waveforms)
        cursor.lost[segments["pulse"][~good]] = True
        return waveforms.take(good), int(cursor.lost.sum())

    def _map_pulses(self) -> Array:
        header = self.header
        layout = np.dtype({**_PULSE, "itemsize": header.pulse_size})  # type: ignore[call-overload]
        return np.frombuffer(mapped(self._path), layout, header.count, header.first_pulse)

    def _placed(self, waves: Array, segments: Array, pulses: Array, chunk: int) -> Waveforms:
        header = self.header
        anchor, target = (pulses[end] * np.array(header.scales) for end in ("anchor", "target"))
        direction = (target - anchor) / 1000
        return Waveforms(
            waves,
            segments["start"],
            segments["length"],
            segments["width"],
            origin=header.offsets + anchor + direction * segments["first"][:, None],
            step=direction * segments["stride"][:, None],
            spacing=segments["spacing"],
            time=pulses["time"] * header.time_scale + header.time_offset,
            pulse=segments["pulse"] + chunk * CHUNK,
        )


def inspect_pulses(path: Path) -> tuple[Header, Array]:
    """What a LAS file with a point per pulse would state, and (n, 3) places of some waveforms."""
    source = PulseWaves(path)
    waveforms = source.read(0)[0].take(slice(_SAMPLE))
    if not len(waveforms):
        raise damaged(path, "no returning waveform can be read from its start")
    stated = source.header
    west, east, south, north = stated.extent[:4]
    header = Header(
        version="1.4",
        global_encoding=0,
        point_format=9,
        record_length=LAYOUTS[9].extra,
        points_start=0,
        points_end=0,
        point_count=stated.count,
        scales=stated.scales,
        offsets=stated.offsets,
        box=(west, south, east, north),
        laszip=None,
        projection=tuple(sorted(stated.projection.items())),
    )
    return header, waveforms.places(slice(None), waveforms.length / 2)


def sample_records(path: Path) -> Array:
    """The places of `inspect_pulses` as point records."""
    header, places = inspect_pulses(path)
    records = np.zeros(len(places), record_type(header))
    steps = ((places - header.offsets) / header.scales).clip(-(2**31), 2**31 - 1)
    records["X"], records["Y"], records["Z"] = steps.T
    return records


def _waves_file(path: Path) -> Path:
    if waves := beside(path, ".wvs"):
        return waves
    if packed := beside(path, ".wvz"):
        raise Refusal(packed, "The waves are compressed.", "Unpack them with pulsezip.")
    name = path.with_suffix(".wvs").name
    raise Refusal(path, f"Its waves, {name}, were not found.", "Put that file in the same folder.")


class _Cursor:
    """A place in the .wvs for every pulse, so that all pulses are walked through together."""

    def __init__(self, data: Array, at: Array) -> None:
        self.data, self.at = data, at.clip(-1, len(data) + 1)
        self.lost = self.at < 0
        self.segments = np.zeros(len(at), np.int64)

    def skip(self, rows: Array, size: Array | int) -> None:
        self.at[rows] += size
        self.lost[rows] |= self.at[rows] > len(self.data)

    def number(self, rows: Array, bits: int, fixed: int, signed: bool = False) -> Array:
        """The next integer of each pulse, or `fixed` if the descriptor gives it no bits."""
        values = np.full(len(rows), fixed, np.int64)
        if size := bits // 8:
            self.skip(rows, size)
            inside = ~self.lost[rows]
            stored = self.data[self.at[rows[inside], None] + np.arange(-size, 0)]
            values[inside] = stored.view(f"<{'i' if signed else 'u'}{size}").ravel()
        return values


def _segments(cursor: _Cursor, pulses: Array, descriptor: Descriptor) -> Iterator[Array]:
    cursor.skip(pulses, descriptor.extra_bytes)
    for sampling in descriptor.samplings:
        counts = cursor.number(pulses, sampling.segments_bits, sampling.segments)
        cursor.segments[pulses] += counts
        cursor.lost |= cursor.segments > MOST_SEGMENTS
        for segment in range(counts[~cursor.lost[pulses]].max(initial=0)):
            rows = pulses[counts > segment]
            duration = cursor.number(rows, sampling.duration_bits, 0, signed=True)
            found = np.empty(len(rows), _SEGMENT)
            found["length"] = cursor.number(rows, sampling.samples_bits, sampling.samples)
            found["pulse"], found["start"] = rows, cursor.at[rows]
            found["first"] = duration * sampling.duration_scale + sampling.duration_offset
            found["width"], found["spacing"] = sampling.sample_bits // 8, sampling.spacing
            found["stride"] = sampling.spacing / descriptor.unit
            cursor.skip(rows, found["length"] * found["width"])
            if sampling.kind == RETURNING:
                yield found[~cursor.lost[rows] & (found["length"] > 0)]
