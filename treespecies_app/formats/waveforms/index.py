"""Where in a file the waveforms of each place are, so that a tile reads only its own."""

import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from treespecies_app import __version__
from treespecies_app.cache.arrayfile import open_if_whole, write_arrays
from treespecies_app.cache.keys import fingerprint, keep_only, stamp
from treespecies_app.core.arrays import Array
from treespecies_app.core.boxes import envelope
from treespecies_app.core.errors import Refusal
from treespecies_app.core.progress import Progress
from treespecies_app.formats.files import first_bytes
from treespecies_app.formats.waveforms.las import LasWaveforms
from treespecies_app.formats.waveforms.pulse_header import SIGNATURE
from treespecies_app.formats.waveforms.pulsewaves import PulseWaves
from treespecies_app.formats.waveforms.source import WaveformSource, beside

_INDEXING = threading.Lock()
_known: dict[Path, tuple[object, "WaveformIndex"]] = {}


@dataclass(frozen=True)
class WaveformIndex:
    source: WaveformSource
    boxes: Array  # (chunks, 4) in the file's own coordinates; NaN for a chunk without waveforms
    count: int  # distinct waveforms that can be read
    lost: int

    @property
    def warnings(self) -> list[str]:
        notes = [self.source.problem] if self.source.problem else []
        if self.lost:
            points = " Its points are still used." if isinstance(self.source, LasWaveforms) else ""
            notes.append(
                f"Waveforms are missing: {self.lost:,} of {self.lost + self.count:,} are cut off "
                f"or damaged.{points}"
            )
        return notes


def is_pulsewaves(path: Path) -> bool:
    return first_bytes(path, len(SIGNATURE)) == SIGNATURE


def index_waveforms(
    path: Path, progress: Progress | None = None, folder: Path | None = None
) -> WaveformIndex:
    """Reads the file through once for as long as it stays as it is; `folder` keeps the result."""
    kind = PulseWaves if is_pulsewaves(path) else LasWaveforms
    stored, state = folder and derived_file(folder, path, ".arrays"), waveform_stamps(path)
    with _INDEXING:
        if path not in _known or _known[path][0] != state:
            source = kind(path)
            index = (stored and _load(source, stored)) or _scan(source, progress or Progress())
            _known[path] = state, index
        index = _known[path][1]
        if stored and index.count and not stored.exists():
            _store(index, stored)
    return index


def _scan(source: WaveformSource, progress: Progress) -> WaveformIndex:
    if isinstance(source, LasWaveforms):
        source.find_firsts(progress)
    boxes, count, lost = np.full((source.chunks, 4), np.nan), 0, 0
    for chunk in range(source.chunks):
        progress.check()
        waveforms, unreadable = source.read(chunk)
        count, lost = count + len(waveforms), lost + unreadable
        if len(waveforms):
            boxes[chunk] = envelope(waveforms.boxes())
    return WaveformIndex(source, boxes, count, lost)


def _store(index: WaveformIndex, path: Path) -> None:
    firsts = index.source.firsts if isinstance(index.source, LasWaveforms) else np.empty(0)
    # A folder that cannot be written to costs only the time of another scan.
    with suppress(Refusal):
        counts = {"count": int(index.count), "lost": int(index.lost)}
        write_arrays(path, counts, {"boxes": index.boxes, "firsts": firsts})


def _load(source: WaveformSource, path: Path) -> WaveformIndex | None:
    stored = open_if_whole(path)
    if stored is None:
        return None
    if isinstance(source, LasWaveforms):
        source.firsts = stored["firsts"].copy()
    return WaveformIndex(source, stored["boxes"].copy(), **stored.facts)


def waveform_stamps(path: Path) -> tuple[tuple[int, int], ...]:
    """The sizes and times of a file and of the files that hold its samples."""
    files = path, *(beside(path, suffix) for suffix in (".wdp", ".wdz", ".wvs"))
    return tuple(found[1:] for file in files if file and (found := stamp(file)))


def derived_file(folder: Path, source: Path, suffix: str, *depends_on: object) -> Path:
    """Where in `folder` the result belongs. Results of earlier states of `source` are removed."""
    # Stored crowns refer to clouds of peaks in the order of these names.
    state = waveform_stamps(source), __version__, depends_on
    name, key = (fingerprint(repr(value).encode())[:12] for value in (source.resolve(), state))
    keep_only((folder / name).glob(f"*{suffix}"), [key])
    return folder / name / f"{key}{suffix}"
