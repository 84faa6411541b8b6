"""Names for what is worked out from a waveform file, which change when the file does."""

from pathlib import Path

from treespecies_app import __version__
from treespecies_app.cache.keys import fingerprint, keep_only, stamp
from treespecies_app.formats.waveforms.source import beside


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
