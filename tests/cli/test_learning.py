import csv
import json
from xml.etree import ElementTree

import numpy as np
import pyogrio
import pytest

from tests.models.trees import make_trees
from treespecies_app.cli.main import main

QUICK = ("--model", "svm", "--folds", "3")


def run(*arguments):
    return main([str(argument) for argument in arguments])


def read(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def write(path, rows, without=()):
    with path.open("w", encoding="utf-8", newline="") as file:
        names = [name for name in rows[0] if name not in without]
        writer = csv.DictWriter(file, names, extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)
    return path


def rows_of(seed=0):
    trees = make_trees(apart=5, seed=seed)
    return [
        {"species": label, "plot": plot[-1], "tree_id": row, "remark": "ok"}
        | dict(zip(trees.data.features.names, values, strict=True))
        for row, (label, plot, values) in enumerate(
            zip(trees.labels, trees.groups, trees.data.features.values, strict=True)
        )
    ]


@pytest.fixture
def table(tmp_path):
    return write(tmp_path / "trees.csv", rows_of(), without=["tree_id"])


def agreement(rows, truth):
    return np.mean([a["predicted"] == b["species"] for a, b in zip(rows, truth, strict=True)])


def test_table_writes_its_files_in_the_order_of_the_input(tmp_path):
    rows, new, out = rows_of(), rows_of(seed=1), tmp_path / "out"
    given = [row | {"species": ""} if row["tree_id"] % 9 == 0 else row for row in rows]
    given[1] = given[1] | {"f3": "NA", "f4": "Inf"}
    files = write(tmp_path / "a.csv", given), write(tmp_path / "b.csv", new, ["species", "plot"])
    options = "--group", "plot", "--ignore", "tree_id", "--model", "wsvm-unlabeled"
    assert run("table", files[0], "--predict", files[1], "--out", out, *options) == 0
    samples, predictions = read(out / "samples.csv"), read(out / "predictions.csv")
    assert [row["label"] for row in samples] == [row["species"] for row in given]
    assert min(agreement(samples, rows), agreement(predictions, new)) > 0.9
    assert [bool(row["suspicion"]) for row in samples] == [bool(row["label"]) for row in samples]
    assert len({row["weight"] for row in samples}) > 50
    assert all(0 < float(row["confidence"]) <= 1 for row in predictions)
    report = json.loads((out / "report.json").read_text("utf-8"))
    assert (report["model"]["features"], report["validation"][-7:]) == (5, "by plot")
    labelled = [row for row in samples if row["label"]]
    assert report["overall_accuracy"] == np.mean([r["label"] == r["predicted"] for r in labelled])

    again = tmp_path / "again"
    assert run("table", files[1], "--saved-model", out / "model.tsmodel", "--out", again) == 0
    assert read(again / "predictions.csv") == predictions
    assert run("table", files[0], "--out", out, *QUICK) == 0
    assert not (out / "predictions.csv").exists()


def test_table_takes_a_test_set_and_warns_of_a_numbering(tmp_path, capsys):
    files = write(tmp_path / "a.csv", rows_of()), write(tmp_path / "b.csv", rows_of(1)[:40])
    assert run("table", files[0], "--test", files[1], "--out", tmp_path, *QUICK) == 0
    assert "left out: plot (numbering), tree_id (numbering)" in capsys.readouterr().err
    assert (
        "test set of 40" in json.loads((tmp_path / "report.json").read_text("utf-8"))["validation"]
    )
    assert len(read(tmp_path / "samples.csv")) == 90


def test_table_validates_by_block_from_positions(table, tmp_path):
    rows = [row | {"e": 10 * (n % 9), "n": n} for n, row in enumerate(read(table))]
    options = "--position", "e", "n", "--ignore", "plot"
    assert run("table", write(table, rows), "--out", tmp_path, *options, *QUICK) == 0
    assert "spatial block" in (tmp_path / "report.json").read_text("utf-8")


@pytest.mark.parametrize(
    ("name", "change", "options", "words"),
    [
        ("a.csv", {}, ["--label", "taxon"], "no column “taxon”"),
        ("a.csv", {}, ["--ignore", "nothing"], "no column “nothing”"),
        ("a.csv", {"species": "Fir"}, [], "only Fir"),
        ("a.csv", {"species": ""}, [], "no label"),
        ("a.csv", {}, ["--ignore", "plot", "f0", "f1", "f2", "f3", "f4"], "no column of numbers"),
        ("a.csv", {"f9": 1}, ["--predict", "trees.csv"], "model needs: f9"),
        ("a.csv", {}, ["--model", "fusion"], "image pixels"),
        ("a.csv", {}, ["--class-weights", "Fir"], "not a class with a weight"),
        ("samples.csv", {}, [], "would overwrite"),
    ],
)
def test_table_refuses_and_writes_nothing(table, monkeypatch, capsys, name, change, options, words):
    monkeypatch.chdir(table.parent)
    path = write(table.with_name(name), [row | change for row in read(table)])
    assert run("table", path, "--out", table.parent, *options) == 2
    assert words in capsys.readouterr().err
    assert set(table.parent.iterdir()) == {table, path}


def test_compare_lists_the_four_svms_with_their_times(table, tmp_path, capsys):
    assert run("compare", table, "--group", "plot", "--folds", 2, "--out", tmp_path / "c.csv") == 0
    rows = read(tmp_path / "c.csv")
    assert [row["model"] for row in rows] == ["svm", "wsvm-class", "wsvm-kmeans", "wsvm-unlabeled"]
    assert all(float(row["overall"]) > 0.9 and row["seconds"] for row in rows)
    assert "wsvm-unlabeled" in capsys.readouterr().out


def test_wrong_labels_plots_every_figure_of_a_project(demo_folder, tmp_path):
    assert run("wrong-labels", demo_folder, "--steps", 2, "--repeats", 1, "--out", tmp_path) == 0
    rows, plot = (
        read(tmp_path / "wrong-labels.csv"),
        ElementTree.parse(tmp_path / "wrong-labels.svg"),
    )
    assert len(rows) == 6
    assert len(plot.findall(".//{*}polyline")) == 2 * (len(rows[0]) - 2)


def test_importance_ranks_a_tables_features(table, tmp_path):
    assert run("importance", table, "--group", "plot", "--out", tmp_path / "i.csv", *QUICK) == 0
    rows = read(tmp_path / "i.csv")
    assert (rows[0]["kind"], {rows[1]["name"], rows[2]["name"]}) == ("set", {"f0", "f1"})


def test_table_options_on_a_project_are_refused(demo_folder, capsys):
    assert run("compare", demo_folder, "--group", "plot") == 2
    assert "for a table" in capsys.readouterr().err


def test_label_next_lists_and_exports_its_crowns(demo_folder, tmp_path, capsys):
    assert run("label-next", demo_folder, "--count", 3, "--out", tmp_path / "next.gpkg") == 0
    assert len(capsys.readouterr().out.splitlines()) == 4
    assert pyogrio.read_info(tmp_path / "next.gpkg")["features"] == 3


def test_check_map_draws_then_estimates_and_reaches_the_report(demo_copy, capsys):
    assert run("check-map", demo_copy) == 2
    assert run("check-map", demo_copy, "--draw", 15) == 0
    ids = [line.split()[0] for line in capsys.readouterr().out.splitlines()[2:]]
    assert run("check-map", demo_copy, "--json", "--out", demo_copy / "sample.gpkg") == 0
    assert (demo_copy / "sample.gpkg").exists()
    assert run("edit", demo_copy, "label", "Spruce", "--ids", *ids) == 0
    capsys.readouterr()
    assert run("check-map", demo_copy, "--json") == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["checked"], found["classes"]["Spruce"]["user_accuracy"]) == (15, 1)
    assert run("check-map", demo_copy) == 0
    assert "Estimated share" in capsys.readouterr().out
    assert run("export", demo_copy) == 0
    assert (
        json.loads((demo_copy / "export/report.json").read_text("utf-8"))["map_accuracy"] == found
    )
