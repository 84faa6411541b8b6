"""Recorded waveforms, and the peaks found in them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from treespecies_app.core.arrays import Array

ECHO_THRESHOLD = 4.0  # noise deviations above the floor
LONGEST_WAVEFORM = 2**16  # samples; anything longer is taken for damage
_SAMPLES_AT_ONCE = 2**19


@dataclass(frozen=True)
class Waveforms:
    """One row per waveform. The samples stay in `data`, a memory map, until they are asked for."""

    data: Array  # uint8
    start: Array  # int64, the byte of the first sample
    length: Array  # int64, samples
    width: Array  # bytes per sample: 1, 2 or 4
    origin: Array  # (n, 3) float64, the place of the first sample
    step: Array  # (n, 3) float64, from one sample to the next
    spacing: Array  # ns between samples
    time: Array  # GPS time
    pulse: Array  # int64, shared by the waveforms of one pulse

    def __len__(self) -> int:
        return len(self.start)

    def take(self, rows: Array | slice) -> "Waveforms":
        return replace(self, **{k: v[rows] for k, v in vars(self).items() if k != "data"})

    def places(self, rows: Array | slice, at: Array) -> Array:
        """(n, 3): where sample `at`, which may have a fraction, lies on each of `rows`."""
        return self.origin[rows] + self.step[rows] * at[:, None]

    def boxes(self) -> Array:
        """(n, 4): west, south, east and north of each waveform."""
        first, last = self.origin[:, :2], self.places(slice(None), self.length)[:, :2]
        return np.hstack([np.minimum(first, last), np.maximum(first, last)])

    def moved(self, convert: Callable[[Array, Array, Array], tuple[Array, ...]]) -> "Waveforms":
        """The same waveforms in the coordinates that `convert` makes of x, y and z."""
        first = np.column_stack(convert(*self.origin.T))
        last = np.column_stack(convert(*self.places(slice(None), self.length).T))
        return replace(self, origin=first, step=(last - first) / self.length[:, None])

    def blocks(self) -> Iterator[tuple[Array, Array]]:
        """Rows of equal length and their samples as a float32 matrix, a few megabytes at a time."""
        kinds = self.length * 8 + self.width
        order = np.argsort(kinds, kind="stable")
        for alike in np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1):
            if not len(alike):
                continue
            length, width = int(self.length[alike[0]]), int(self.width[alike[0]])
            windows = sliding_window_view(self.data, length * width)
            at_once = _SAMPLES_AT_ONCE // length
            for first in range(0, len(alike), at_once):
                rows = alike[first : first + at_once]
                yield rows, windows[self.start[rows]].view(f"<u{width}").astype(np.float32)


@dataclass(frozen=True)
class Peaks:
    """The echoes in some waveforms, by waveform and then by time."""

    waveform: Array  # the row
    at: Array  # the sample, with a fraction
    energy: Array  # digitiser counts above the noise floor, summed over the peak
    duration: Array  # samples


def noise_of(samples: Array) -> tuple[Array, Array]:
    """The floor and the deviation of the noise in each row of a block.

    Echoes only add to a waveform, so both come from its low samples. For normal noise the 10th
    and the 40th percentile are one deviation apart; below one count, rounding is what remains.
    """
    ranked = np.sort(samples, axis=1)
    low, floor = (ranked[:, int(share * samples.shape[1])] for share in (0.1, 0.4))
    return np.ascontiguousarray(floor), np.maximum(floor - low, 1)


PEAK = np.dtype(
    [
        ("place", "3f8"),
        ("gps_time", "f8"),
        ("scan_angle", "f4"),  # degrees
        ("energy", "f4"),
        ("duration", "f4"),  # ns
        ("return_number", "u1"),
        ("number_of_returns", "u1"),
        ("classification", "u1"),
    ]
)
MOST_RETURNS = 15
