"""Whatever the bytes, waveforms give data or a refusal, and never a large allocation."""

import contextlib
import os
import tracemalloc

import laspy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.waveforms.pulsewaves_files import write_pulsewaves
from treespecies_app.core.errors import Refusal
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.core.settings.features import WaveformSettings
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.formats.lidar import open_lidar, read_points
from treespecies_app.inputs.lidar_facts import describe_waveforms
from treespecies_app.simulate.forest import write_forest
from treespecies_app.survey.waveforms import WaveformsWithin, open_waveforms

EXAMPLES = int(os.environ.get("TREESPECIES_EXAMPLES", 120))
MOST_BYTES = 50_000_000
ECHO = [3, 3, 4, 3, 3, 9, 40, 90, 120, 90, 40, 9, 3, 4, 3, 3, 3, 3, 4, 3]

_EXTREMES = [b"\xff" * 8, b"\0" * 8, b"\xff\xff\xff\x7f", b"\0\0\x80\x7f", b"\xff" * 7 + b"\x7f"]
_BYTES = st.sampled_from(_EXTREMES) | st.binary(min_size=1, max_size=8)


@pytest.fixture(scope="module")
def pairs(tmp_path_factory):
    """The bytes of a small LAS file with its packets, and of a small PulseWaves pair."""
    folder = tmp_path_factory.mktemp("whole")
    lidar = write_forest(folder, 5, image=False, waveforms=True).lidar
    cloud = laspy.read(lidar)
    cloud.points = cloud.points[:12].copy()
    cloud.header.vlrs = [vlr for vlr in cloud.header.vlrs if vlr.record_id == 100]
    cloud.write(folder / "a.las")
    (folder / "a.wdp").write_bytes(lidar.with_suffix(".wdp").read_bytes()[:4000])
    write_pulsewaves(folder / "a.pls", [[(3000, ECHO), (3100, ECHO)]] * 4)
    found = {}
    for names in (("a.las", "a.wdp"), ("a.pls", "a.wvs")):
        assert len(use(folder / names[0])) >= 8
        found[names[0]] = {name: (folder / name).read_bytes() for name in names}
    return found


def use(path):
    """All that the application does with a waveform file. Returns the cloud of its peaks."""
    facts, files = describe_waveforms(path), open_lidar([path], ReadingSettings(), Progress()).files
    assert facts["waveforms"] >= 0
    for waveforms in WaveformsWithin(files, files[0].bounds):
        assert np.isfinite(waveforms.origin).all()
    peaks = WaveformSettings(waveform_peaks=True)
    return read_points(
        open_waveforms(files, Settings(waveform=peaks), path.parent / "peaks", Progress())[0][0]
    )


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ["a.las", "a.pls"])
@settings(max_examples=EXAMPLES)
@given(draw=st.data())
def test_damaged_files_give_data_or_a_refusal(pairs, tmp_path_factory, name, draw):
    folder, random = (
        tmp_path_factory.mktemp("damaged"),
        np.random.default_rng(draw.draw(st.integers(0))),
    )
    files = {file: bytearray(content) for file, content in pairs[name].items()}
    names = [name, name, *files]
    for new in draw.draw(st.lists(_BYTES, min_size=1, max_size=6)):
        content = files[random.choice(names)]
        at = random.integers(len(content) - len(new))
        content[at : at + len(new)] = new
    if random.random() < 0.2:
        content = files[random.choice(names)]
        del content[random.integers(len(content)) :]
    for file, content in files.items():
        (folder / file).write_bytes(content)

    tracemalloc.start()
    try:
        with contextlib.suppress(Refusal):
            points = use(folder / name)
            assert np.isfinite([points.x, points.y]).all()
        assert tracemalloc.get_traced_memory()[1] < MOST_BYTES
    finally:
        tracemalloc.stop()


@given(st.sampled_from([b"", b"LASF", b"PulseWavesPulse\0"]), st.binary(max_size=600))
def test_arbitrary_bytes_are_refused_by_name(tmp_path_factory, signature, rest):
    path = tmp_path_factory.mktemp("noise") / "a.pls"
    path.write_bytes(signature + rest)
    with pytest.raises(Refusal, match=r"a\.pls"):
        describe_waveforms(path)
