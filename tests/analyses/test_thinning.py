import csv

import numpy as np
import pytest

from tests.models.trees import make_trees
from treespecies_app.analyses.experiments.thinning import thinned, thinning_experiment
from treespecies_app.cli.main import main
from treespecies_app.core.errors import Refusal
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.model import ModelSettings
from treespecies_app.formats.csv_file import write_csv


def test_only_rare_classes_are_thinned_and_keep_a_few():
    codes = np.repeat([0, 1, 2], [40, 16, 4])
    rows = thinned(np.arange(60), codes, np.array([False, True, True]), 0.25)
    assert np.bincount(codes[rows]).tolist() == [40, 4, 3]


def test_class_weights_save_a_thinned_species_that_the_plain_svm_gives_up(tmp_path, capsys):
    samples = make_trees((200, 60), apart=1.5)
    write_csv(tmp_path / "trees.csv", {"species": samples.labels} | samples.data.features.columns())
    options = (
        "--out",
        str(tmp_path),
        "--steps",
        "2",
        "--repeats",
        "1",
        "--balance",
        "1",
        "--goal",
        "mean-class",
    )
    assert main(["thin-rare", str(tmp_path / "trees.csv"), *options]) == 0
    assert "Thinned: Fir." in capsys.readouterr().out
    with (tmp_path / "thin-rare.csv").open(encoding="utf-8-sig") as file:
        fir = {
            (r["tuning"], r["model"], float(r["kept_pct"])): float(r["producer_Fir"])
            for r in csv.DictReader(file)
        }
    assert len(fir) == 2 * 4 * 2
    assert fir["ours", "wsvm-class", 50] > fir["paper", "svm", 50] + 0.2
    assert "Fir, our tuning" in (tmp_path / "thin-rare.svg").read_text("utf-8")


def test_too_few_rare_crowns_are_refused():
    with pytest.raises(Refusal, match="too few"):
        thinning_experiment(make_trees((30, 6)), ModelSettings(), Progress())
