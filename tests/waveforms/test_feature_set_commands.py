import csv

import numpy as np
import pytest

from tests.waveforms.waveform_forest import waveform_project
from treespecies_app.cli.main import main


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    """`leaf` tells conifers from the broadleaf, `cone` the two conifers; `echo` follows `leaf`."""
    random, species = np.random.default_rng(0), np.tile(["Fir", "Pine", "Oak"], 30)
    leaf, cone = (8.0 * (species == name) + random.normal(size=90) for name in ("Oak", "Pine"))
    cone[species == "Oak"] += 8 * random.integers(2, size=30)
    columns = species, leaf, cone, leaf + random.normal(size=90), random.normal(size=90)
    path = tmp_path_factory.mktemp("table") / "trees.csv"
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(
            [("species", "leaf", "cone", "echo", "noise"), *zip(*columns, strict=True)]
        )
    return path


@pytest.fixture
def run(tmp_path):
    def rows(command, source, *options):
        assert main([command, str(source), *options, "--out", str(tmp_path / "out.csv")]) == 0
        with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
            return list(csv.DictReader(file))

    return rows


def test_the_table_shows_which_set_tells_which_species_apart(run, table, capsys):
    rows = run(
        "feature-sets", table, "--sets", "leaf", "cone", "leaf+cone", "--model", "bayes-mean"
    )
    kappa = {(row["features"], row["grouping"]): float(row["kappa"]) for row in rows}
    assert len(kappa) == 3 * 5
    assert kappa["leaf", "Conifer / broadleaf"] == kappa["cone", "Fir / Pine"] == 1
    assert max(kappa["cone", "Conifer / broadleaf"], kappa["leaf", "Fir / Pine"]) < 0.35
    assert kappa["leaf+cone", "All species"] == 1
    assert "100.0 % (1.00)" in capsys.readouterr().out


def test_the_user_may_name_the_conifers(run, table):
    rows = run("feature-sets", table, "--sets", "leaf", "--conifers", "fir", "--no-pairs")
    assert [(row["grouping"], row["crowns"]) for row in rows] == [
        ("All species", "90"),
        ("Conifer / broadleaf", "90"),
        ("Broadleaves", "60"),
    ]
    assert float(rows[1]["kappa"]) < 0.6


def test_liddells_test_tells_a_better_model_from_an_equal_one(run, table, capsys):
    assert float(run("liddell", table, "--sets", "leaf", "all")[0]["p"]) < 0.001
    assert "SVM on all is right more often" in capsys.readouterr().out
    assert float(run("liddell", table, "--models", "svm", "bayes-mean")[0]["p"]) > 0.05


def test_correlation_finds_the_one_thing_that_two_sets_share(run, table):
    first, second = run("correlate", table, "--sets", "leaf+cone", "echo+noise")
    assert float(first["correlation"]) > 0.9 > 0.3 > float(second["correlation"])
    assert first["first_follows"].startswith("leaf")
    assert first["second_follows"].startswith("echo")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["feature-sets", "--sets", "leaf+bark"], "bark: No computed feature set"),
        (["feature-sets", "--paper"], "--extra-features"),
        (["feature-sets", "--conifers", "Yew"], "Yew: No crown has this label"),
        (["liddell"], "Both models are this one"),
        (["liddell", "--models", "svm", "oracle"], "no such classifier"),
    ],
)
def test_what_cannot_be_compared_is_refused(table, capsys, arguments, words):
    assert main([arguments[0], str(table), *arguments[1:]]) == 2
    assert words in capsys.readouterr().err


def test_the_rows_of_the_paper_run_on_a_project(run, tmp_path_factory):
    folder, _ = waveform_project(tmp_path_factory)
    rows = run(
        "feature-sets", folder, "--paper", "--no-pairs", "--conifers", "--model", "bayes-mean"
    )
    assert len(rows) == 12
    assert len({row["accuracy"] for row in rows}) > 4


def test_a_crowns_waveforms_and_voxels_are_written(run, tmp_path_factory, tmp_path):
    folder, _ = waveform_project(tmp_path_factory)
    rows = run("waveforms", folder, "--ids", "30", "--voxels", str(tmp_path / "voxels.csv"))
    voxels = np.genfromtxt(tmp_path / "voxels.csv", delimiter=",", skip_header=1)
    first_peak = next(row for row in rows if row["peak_energy"])
    assert len(rows) == 256 * int(rows[-1]["waveform"])
    assert float(first_peak["height"]) == pytest.approx(voxels[:, 2].max(), abs=1)
    assert main(["waveforms", str(folder), "--ids", "1", "2"]) == 2
