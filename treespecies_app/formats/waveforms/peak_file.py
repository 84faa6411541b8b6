"""A LAZ file of waveform peaks, in the coordinates of the file that they came from."""

from collections.abc import Iterable
from pathlib import Path

import laspy
import numpy as np

from treespecies_app.cache.atomic import replacing
from treespecies_app.core.arrays import Array
from treespecies_app.formats.las.header import Header


def write_peaks(path: Path, like: Header, parts: Iterable[Array]) -> None:
    """`parts` are arrays of `PEAK`. A peak's energy is also its intensity."""
    header = laspy.LasHeader(version="1.4", point_format=6)
    header.scales, header.offsets = np.abs(like.scales), np.array(like.offsets)
    header.add_extra_dims([laspy.ExtraBytesParams(name, "f4") for name in ("energy", "duration")])
    with (
        replacing(path) as temporary,
        laspy.open(temporary, "w", header=header, do_compress=True) as writer,
    ):
        for peaks in parts:
            steps = np.rint((peaks["place"] - header.offsets) / header.scales)
            fits = (np.abs(steps) < 2**31 - 1).all(axis=1)
            peaks, points = (
                peaks[fits],
                laspy.ScaleAwarePointRecord.zeros(fits.sum(), header=header),
            )
            points.X, points.Y, points.Z = steps[fits].astype(np.int32).T
            points.intensity = np.rint(peaks["energy"]).clip(0, 2**16 - 1).astype(np.uint16)
            points.scan_angle = np.rint(peaks["scan_angle"] / 0.006).astype(np.int16)
            for name in ("gps_time", "energy", "duration", "classification"):
                points[name] = peaks[name]
            for name in ("return_number", "number_of_returns"):
                points[name] = peaks[name]
            writer.write_points(points)
