"""The Fourier features of Vaughn 2012: how strong each frequency is in a crown's waveforms."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from treespecies_app.core.arrays import Array, offsets_of
from treespecies_app.core.table import FeatureTable
from treespecies_app.core.tile import TileCrowns
from treespecies_app.core.waveforms import ECHO_THRESHOLD, Waveforms, noise_of
from treespecies_app.features.moments import sorted_quantiles

WINDOW = 60  # samples of 1 ns: 9 m of crown
LEAD = 3  # ns of the window that come before the first echo
FREQUENCIES = WINDOW // 2 + 1
MEDIANS = tuple(f"fourier_median_{k}" for k in range(FREQUENCIES))
RANGES = tuple(f"fourier_iqr_{k}" for k in range(FREQUENCIES))
NAMES = (*MEDIANS, *RANGES)
FEWEST_WAVEFORMS = 3
HEIGHT_SLACK = 2.0  # m; an echo starts to rise above the return that it becomes


class Entries(NamedTuple):
    """Waveforms whose first echo lies in a crown; one that enters two crowns is listed twice."""

    crown: Array
    rows: Array
    samples: Array
    onset: Array  # the first sample above the noise
    floor: Array


def compute(tile: TileCrowns) -> FeatureTable:
    count, shapes = len(tile.crowns), tile.grown.shapes()
    crowns, spectra = [np.empty(0, np.int64)], [np.empty((0, FREQUENCIES), np.float32)]
    heights = _elevation_ranges(tile)
    for waveforms in tile.waveforms:
        for entries in entering(waveforms, shapes, heights):
            crowns.append(entries.crown)
            spectra.append(amplitudes(_windows(entries, waveforms.spacing[entries.rows])))
    crown, spectrum = np.concatenate(crowns), np.concatenate(spectra)
    offsets = offsets_of(np.bincount(crown, minlength=count))
    spectrum = spectrum[np.argsort(crown)]
    for start, end in pairwise(offsets):
        spectrum[start:end].sort(axis=0)
    shares = np.array([0.25, 0.5, 0.75])
    low, median, high = np.transpose([sorted_quantiles(s, offsets, shares) for s in spectrum.T])
    values = np.hstack([median, high - low])
    values[np.diff(offsets) < FEWEST_WAVEFORMS] = np.nan
    return FeatureTable.of("fourier", NAMES, values)


def amplitudes(windows: Array) -> Array:
    """Of the cosines that add up to each row; frequency 0 is the row's mean."""
    found = np.abs(np.fft.rfft(windows, axis=1)) / WINDOW
    found[:, 1:-1] *= 2
    return found.astype(np.float32)


def entering(waveforms: Waveforms, shapes: Array, heights: Array) -> Iterator[Entries]:
    """`heights` holds the elevation of each crown's lowest and highest return."""
    tree = shapely.STRtree(shapes)
    shapely.prepare(shapes)
    for rows, samples in waveforms.blocks():
        floor, deviation = noise_of(samples)
        loud = samples > (floor + ECHO_THRESHOLD * deviation)[:, None]
        onset = loud.argmax(axis=1)
        x, y, z = waveforms.places(rows, onset).T
        hit, crown = tree.query(shapely.points(x, y))
        inside = (z[hit] >= heights[crown, 0]) & (z[hit] <= heights[crown, 1] + HEIGHT_SLACK)
        inside &= loud[hit, onset[hit]] & shapely.intersects_xy(shapes[crown], x[hit], y[hit])
        hit = hit[inside]
        yield Entries(crown[inside], rows[hit], samples[hit], onset[hit], floor[hit])


def _elevation_ranges(tile: TileCrowns) -> Array:
    offsets, z = tile.points.offsets, tile.points.points.z
    ranges, filled = np.full((len(tile.crowns), 2), np.nan), np.diff(offsets) > 0
    for column, extreme in enumerate((np.minimum, np.maximum)):
        ranges[filled, column] = extreme.reduceat(z, offsets[:-1][filled])
    return ranges


def _windows(entries: Entries, spacing: Array) -> Array:
    """From just before the first echo, at 1 ns whatever the digitiser, less the noise floor."""
    last = entries.samples.shape[1] - 1
    at = entries.onset[:, None] + (np.arange(WINDOW) - LEAD) / spacing[:, None]
    before = np.floor(at).astype(np.int64)
    ends = [np.take_along_axis(entries.samples, i.clip(0, last), 1) for i in (before, before + 1)]
    values = ends[0] + (at - before) * (ends[1] - ends[0]) - entries.floor[:, None]
    return np.where((at >= 0) & (at <= last), values, 0)
