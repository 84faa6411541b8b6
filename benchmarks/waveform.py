"""Times deconvolution with peak finding against numpy, and voxel crowns against the rules."""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from treespecies_app.canopy import waveform_kernels as kernels
from treespecies_app.canopy.waveform_peaks import find_peaks
from treespecies_app.core.arrays import Array
from treespecies_app.core.waveforms import ECHO_THRESHOLD, Waveforms
from treespecies_app.formats.waveforms.index import index_waveforms

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
FILES = ("derived/fwf_uncompressed.las", "100429_152240_2535pt_UTM.las", "geolas_example2.pls")


def numpy_peaks(samples: Array) -> Array:
    """The same deconvolution for one waveform; then only its maxima, which favours numpy."""
    ranked = np.sort(samples)
    low, floor = ranked[int(0.1 * len(samples))], ranked[int(0.4 * len(samples))]
    threshold = ECHO_THRESHOLD * max(floor - low, 1)
    blur = partial(np.convolve, v=kernels.SPREAD, mode="same")
    near_echo = blur(samples > floor + threshold) > 0
    estimate = signal = np.maximum(samples - floor, 0) * near_echo
    enough = kernels.TOLERANCE * signal.sum()
    for _ in range(kernels.MOST_ITERATIONS):
        earlier, estimate = estimate, estimate * blur(signal / (blur(estimate) + kernels.TINY))
        if np.abs(estimate - earlier).sum() <= enough:
            break
    middle = estimate[1:-1]
    return np.flatnonzero(
        (middle > estimate[:-2]) & (middle >= estimate[2:]) & (middle > threshold)
    )


def numpy_loop(waveforms: Waveforms) -> list[Array]:
    return [numpy_peaks(samples) for _, block in waveforms.blocks() for samples in block]


def best_seconds(work: Callable[[], object], repeats: int) -> float:
    """After one untimed call, which loads the compiled code and the files."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def time_peaks(data: Path, size: int, repeats: int) -> None:
    for name in FILES:
        recorded = index_waveforms(data / "formats" / "waveform" / name).source.read(0)[0]
        waveforms = recorded.take(np.arange(size) % len(recorded))
        ours, plain = (
            best_seconds(partial(f, waveforms), repeats) for f in (find_peaks, numpy_loop)
        )
        print(
            f"{name}: {size / ours:,.0f} waveforms a second, {plain / ours:.1f} x the numpy loop "
            f"({1e6 * ours / size:.2f} against {1e6 * plain / size:.0f} microseconds each)"
        )


def time_voxels(lidar: Path, repeats: int) -> None:
    def run(*options: str) -> None:
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "treespecies_app", "run", "--lidar", str(lidar)]
            subprocess.run([*command, "--out", folder, *options], check=True, capture_output=True)

    rules = best_seconds(partial(run, "--segmenter", "rules"), repeats)
    voxel = best_seconds(partial(run, "--segmenter", "voxel"), repeats)
    print(f"voxel crowns: {voxel / rules:.2f} x the rules ({voxel:.1f} s, {rules:.1f} s)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DATA)
    parser.add_argument("--lidar", type=Path, help="for the voxel crowns; default: bcts in --data")
    parser.add_argument("--size", type=int, default=20_000, help="waveforms of each file")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    time_peaks(args.data, args.size, args.repeats)
    time_voxels(args.lidar or args.data / "bcts", args.repeats)


if __name__ == "__main__":
    main()
