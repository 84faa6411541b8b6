"""What `info` says of a file's waveforms."""

from pathlib import Path
from typing import Any

import numpy as np

from treespecies_app.formats.waveforms.index import index_waveforms
from treespecies_app.formats.waveforms.pulsewaves import PulseWaves


def describe_waveforms(path: Path) -> dict[str, Any]:
    """For a LAS file with waveform packets, or a PulseWaves file, whose points are its peaks."""
    index = index_waveforms(path)
    source, total = index.source, 0
    chunks = np.flatnonzero(np.isfinite(index.boxes[:, 0])).tolist()
    for chunk in chunks:
        blocks = source.read(chunk)[0].blocks()
        total += sum(int(samples.sum(dtype=np.float64)) for _, samples in blocks)
    facts = {"waveforms": index.count, "waveform_sample_sum": total, "warnings": index.warnings}
    if isinstance(source, PulseWaves):
        from treespecies_app.canopy.waveform_peaks import peak_points

        peaks = sum(len(peak_points(source.read(chunk)[0])) for chunk in chunks)
        facts |= {"pulses": source.header.count, "points": peaks, "usable_points": peaks}
    return facts
