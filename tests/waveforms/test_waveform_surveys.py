import json
import shutil

import laspy
import numpy as np
import pyproj
import pytest
from scipy.spatial import KDTree
from sklearn.metrics import cohen_kappa_score

from tests.waveforms.waveform_forest import waveform_project
from treespecies_app.cli.main import main
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.core.settings.features import WaveformSettings
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.features.fourier import NAMES
from treespecies_app.formats.lidar import open_lidar, read_points
from treespecies_app.project.project import Project
from treespecies_app.simulate.forest import write_forest
from treespecies_app.survey.waveforms import open_waveforms

RIEGL = "100429_152240_2535pt_UTM"
PEAKS = WaveformSettings(waveform_peaks=True)


@pytest.fixture
def real(data):
    return data / "formats" / "waveform"


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return write_forest(tmp_path_factory.mktemp("small"), 30, image=False, waveforms=True).lidar


def peak_file(path, folder):
    files = open_lidar([path], ReadingSettings(), Progress()).files
    return open_waveforms(files, Settings(waveform=PEAKS), folder, Progress())[0][0]


def surveyed(lidar, folder, **settings):
    """The crowns, their features and the warnings."""
    with Project.create(folder) as project:
        project.configure(Inputs((lidar,)), settings)
        project.update()
        return project.crowns, project.survey.features, " ".join(project.warnings)


@pytest.mark.parametrize("suffix", [".las", ".pls"])
def test_the_recorded_returns_lie_on_our_peaks(real, tmp_path, suffix):
    peaks = laspy.read(peak_file(real / f"{RIEGL}{suffix}", tmp_path).path)
    returns = laspy.read(real / f"{RIEGL}.las")
    assert np.mean(KDTree(peaks.xyz).query(returns.xyz)[0] < 0.3) >= 0.95
    assert len(peaks) < 1.1 * len(returns), "it is no feat to be near peaks that are everywhere"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (f"{RIEGL}.las", {"points": 2535, "waveforms": 2375, "waveform_sample_sum": 2_470_404}),
        (f"{RIEGL}.pls", {"pulses": 2368, "waveforms": 2392}),
        ("derived/fwf_uncompressed.las", {"waveforms": 1778, "waveform_sample_sum": 7_034_298}),
        ("simple1_3.las", {"points": 999, "waveforms": 0}),
    ],
)
def test_info_reports_the_waveforms(real, capsys, name, expected):
    assert main(["info", str(real / name), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert {key: facts[key] for key in expected} == expected


def test_a_real_canopy_gives_crowns_with_fourier_features(real, tmp_path):
    lidar = real / "derived" / "fwf_uncompressed.las"
    assert main(["run", "--lidar", str(lidar), "--out", str(tmp_path / "out")]) == 0
    with Project.open(tmp_path / "out") as project:
        values = project.survey.features.select(NAMES).values
    assert len(values) > 20
    assert np.isfinite(values).all(axis=1).mean() > 0.7


def test_a_pulsewaves_file_is_a_lidar_input(real, tmp_path):
    """It shows a house, which is measured only by the rules, if roofs are kept."""
    assert not len(surveyed(real / f"{RIEGL}.pls", tmp_path / "trees")[0])
    kept = {"non_trees": "keep", "segmenter": "rules"}
    crowns, features, _ = surveyed(real / f"{RIEGL}.pls", tmp_path / "out", **kept)
    assert crowns.height.max() == pytest.approx(11.3, abs=0.5), "stray low echoes are no ground"
    assert np.isfinite(features.column("fourier_median_0")).any()


def test_a_file_with_an_impossible_crs_among_others_is_asked_about(real, tmp_path, capsys):
    files = [str(real / name) for name in (f"{RIEGL}.pls", "geolas_example2.pls")]
    assert main(["run", "--lidar", *files, "--crs", "EPSG:32633", "--out", str(tmp_path)]) == 2
    assert "Its points have no place" in capsys.readouterr().err


def test_the_points_are_used_until_the_missing_waveforms_arrive(small, tmp_path):
    alone = shutil.copyfile(small, tmp_path / "alone.laz")
    crowns, features, warnings = surveyed(alone, tmp_path / "out", waveform_peaks=True)
    assert len(crowns) > 10
    assert "fourier" not in features.sets
    assert "alone.laz: Its waveforms are missing" in warnings

    shutil.copyfile(small.with_suffix(".wdp"), tmp_path / "alone.wdp")
    with Project.open(tmp_path / "out") as project:
        project.update()
        assert "fourier" in project.survey.features.sets


def test_the_peaks_are_a_denser_cloud_that_keeps_the_ground(small, tmp_path):
    file = peak_file(small, tmp_path)
    peaks, returns = read_points(file), laspy.read(small)
    ground = np.c_[peaks.x, peaks.y, peaks.z][peaks.classification == 2]
    assert len(peaks) > 1.3 * len(returns)
    assert KDTree(ground).query(returns.xyz[returns.classification == 2])[0].max() <= 0.52
    assert (laspy.read(file.path).duration > 0).mean() > 0.5
    written = file.path.stat().st_mtime_ns
    assert peak_file(small, tmp_path).path.stat().st_mtime_ns == written


def test_voxel_crowns_from_peaks_and_their_features_do_not_depend_on_tiles(small, tmp_path):
    settings = {"waveform_peaks": True, "segmenter": "voxel", "extra_features": "structure,voxel"}
    crowns, features, _ = surveyed(small, tmp_path / "whole", **settings)
    tiled = surveyed(small, tmp_path / "tiled", tile_size=20, **settings)
    assert 15 < len(crowns) < 40
    assert np.array_equal(crowns.keys, tiled[0].keys)
    assert np.array_equal(features.values, tiled[1].values, equal_nan=True)


def test_a_survey_in_feet_has_the_same_fourier_features(small, tmp_path):
    cloud, foot = laspy.read(small), 0.3048
    cloud.header.scales, cloud.header.offsets = (
        cloud.header.scales / foot,
        cloud.header.offsets / foot,
    )
    cloud.points.scales, cloud.points.offsets = cloud.header.scales, cloud.header.offsets
    cloud.x_t, cloud.z_t = cloud.x_t / foot, cloud.z_t / foot
    cloud.header.add_crs(pyproj.CRS("+proj=utm +zone=33 +datum=WGS84 +units=ft"))
    cloud.write(tmp_path / "feet.laz")
    shutil.copyfile(small.with_suffix(".wdp"), tmp_path / "feet.wdp")
    metres, feet = (
        np.nanmedian(surveyed(lidar, tmp_path / name)[1].select(NAMES[:5]).values, axis=0)
        for name, lidar in (("metres", small), ("feet", tmp_path / "feet.laz"))
    )
    assert feet == pytest.approx(metres, rel=0.02)


def test_species_are_learnt_from_simulated_waveforms_alone(tmp_path_factory):
    folder, files = waveform_project(tmp_path_factory)
    with Project.open(folder, read_only=True) as project:
        run, crowns = project.run, project.crowns
        unlabelled = np.setdiff1d(np.arange(len(crowns)), project.labels.rows)
        predicted = np.array(run.classes)[run.predicted[unlabelled]]
        assert set(run.model.feature_names) == set(NAMES)
    stems = KDTree(np.c_[files.trees.x, files.trees.y])
    truth = files.trees.species[stems.query(np.c_[crowns.x, crowns.y][unlabelled])[1]]
    assert cohen_kappa_score(truth.astype(str), predicted) > 0.3
