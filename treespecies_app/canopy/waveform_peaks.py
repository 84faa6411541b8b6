"""From recorded waveforms to their peaks."""

import numpy as np

from treespecies_app.canopy.waveform_kernels import deconvolve, list_peaks
from treespecies_app.core.arrays import Array
from treespecies_app.core.points import UNCLASSIFIED
from treespecies_app.core.waveforms import (
    ECHO_THRESHOLD,
    MOST_RETURNS,
    PEAK,
    Peaks,
    Waveforms,
    noise_of,
)


def sharpen(samples: Array) -> tuple[Array, Array]:
    """A block of waveforms less their noise floor and deconvolved, and each one's threshold."""
    floor, deviation = noise_of(samples)
    threshold = deviation * np.float32(ECHO_THRESHOLD)
    sharp = np.zeros(samples.shape, np.float32)
    deconvolve(samples, floor, threshold, sharp)
    return sharp, threshold


def peaks_in(waves: Array, threshold: Array) -> Peaks:
    """The peaks higher than each row's threshold, in a block whose floor is 0."""
    # A peak takes at least two samples, and pages that are never written cost nothing.
    found = np.empty((len(waves) * (waves.shape[1] // 2 + 1), 4), np.float32)
    row, at, energy, duration = found[: list_peaks(waves, threshold, found)].T.copy()
    return Peaks(row.astype(np.int64), at, energy, duration)


def find_peaks(waveforms: Waveforms) -> Peaks:
    none = np.empty(0, np.float32)
    parts = [(np.empty(0, np.int64), none, none, none)]
    for rows, samples in waveforms.blocks():
        peaks = peaks_in(*sharpen(samples))
        parts.append((rows[peaks.waveform], peaks.at, peaks.energy, peaks.duration))
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return Peaks(*(column[order] for column in columns))


def peak_points(waveforms: Waveforms) -> Array:
    """The peaks as `PEAK` records, numbered from the top within each pulse."""
    peaks = find_peaks(waveforms)
    rows = peaks.waveform
    place, step = waveforms.places(rows, peaks.at), waveforms.step[rows]
    order = np.lexsort((-place[:, 2], waveforms.pulse[rows]))
    # Receivers with two channels record a strong echo twice, in two waveforms of one pulse.
    again = (np.diff(waveforms.pulse[rows[order]]) == 0) & (np.diff(rows[order]) != 0)
    again &= -np.diff(place[order, 2]) < 2 * np.abs(step[order[1:], 2])
    weaker = np.flatnonzero(again) + (np.diff(peaks.energy[order])[again] <= 0)
    order = np.delete(order, weaker)

    rows, found = rows[order], np.zeros(len(order), PEAK)
    found["place"], found["energy"] = place[order], peaks.energy[order]
    found["duration"] = peaks.duration[order] * waveforms.spacing[rows]
    found["gps_time"], found["classification"] = waveforms.time[rows], UNCLASSIFIED
    _, first, pulse, count = np.unique(waveforms.pulse[rows], True, True, True)
    found["return_number"] = np.minimum(np.arange(len(rows)) - first[pulse] + 1, MOST_RETURNS)
    found["number_of_returns"] = np.minimum(count[pulse], MOST_RETURNS)
    found["scan_angle"] = np.degrees(np.arctan2(np.hypot(*step[order, :2].T), -step[order, 2]))
    return found
