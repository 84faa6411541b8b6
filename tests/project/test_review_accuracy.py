"""Nothing that a user does in review makes the reported accuracy flatter the map."""

import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from treespecies_app.analyses.label_next import is_whole, label_next
from treespecies_app.analyses.map_check import draw_check, load_check
from treespecies_app.analyses.species_shares import species_shares
from treespecies_app.cli.main import main
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.progress import Progress
from treespecies_app.export.report import write_project_report
from treespecies_app.formats.csv_file import write_csv
from treespecies_app.project.crown_table import crown_table, sample_table
from treespecies_app.project.project import Project
from treespecies_app.training.feature_file import TableInputs, read_feature_file


@pytest.fixture
def project(demo_project):
    demo_project.configure(settings={"model": "bayes-mean"})
    return demo_project


def retrained(project):
    project.update()
    return project.run.evaluation


def references(accuracy):
    return dict(zip(accuracy.classes, accuracy.confusion.sum(axis=0).tolist(), strict=True))


def test_changed_labels_are_counted_and_scored_as_they_were(project):
    before, samples = retrained(project), sample_table(project)
    wrong = (samples["predicted"] != samples["class"]) & np.isin(
        samples["predicted"], samples["label"]
    )
    project.edit.relabel(project.labels.rows[wrong], samples["predicted"][wrong].tolist())
    after = retrained(project)
    assert after.details["revised_labels"] == wrong.sum() > 0
    assert references(after.accuracy) == references(before.accuracy)
    assert references(after.accuracy_kept) == Counter(project.labels.label.tolist())


def test_a_label_that_is_changed_back_or_was_never_judged_is_not_revised(project):
    edit, row, first = project.edit, project.labels.rows[0], project.labels.given[0]
    free = np.setdiff1d(np.arange(len(project.crowns)), project.labels.rows)[0]
    for name in ("Rowan", "Yew"):
        edit.label([row, free], name)
    assert project.labels.original[project.labels.revised].tolist() == [first]
    edit.clear([row])
    assert project.labels.cleared == 1
    edit.label([row], first)
    assert not project.labels.revised.any()
    assert project.labels.cleared == 0


def test_clearing_the_misclassified_labels_is_told_in_the_report(project, tmp_path):
    retrained(project)
    samples = sample_table(project)
    wrong = samples["predicted"] != samples["class"]
    project.edit.clear(project.labels.rows[wrong])
    assert retrained(project).details["cleared_labels"] == wrong.sum() > 0
    page = write_project_report(project, tmp_path)
    assert f"removed after a prediction was seen ({wrong.sum()})" in page


def test_accepted_predictions_train_but_never_test(project):
    before = retrained(project)
    rows = draw_check(project, 12).rows
    project.edit.accept(rows, crown_table(project, rows)["predicted"].tolist())
    assert project.labels.accepted.sum() == len(load_check(project).waiting) == len(rows)
    after = retrained(project)
    assert after.details["accepted_labels"] == len(rows)
    assert sum(after.details["training_crowns"].values()) == len(project.state.sample_positions)
    assert after.accuracy.confusion.sum() == before.accuracy.confusion.sum()
    project.edit.label(rows[:1], "Rowan")
    assert project.labels.accepted.sum() == len(rows) - 1
    assert not project.labels.revised.any()


def test_excluding_most_of_a_class_leaves_it_among_the_scored(project):
    before, labels = retrained(project), project.labels
    project.edit.set_verdict(labels.rows[labels.label == labels.classes[1]][1:], "exclude")
    assert references(retrained(project).accuracy) == references(before.accuracy)


@pytest.mark.parametrize("ending", [".gpkg", ".shp", ".csv"])
def test_an_exported_map_comes_back_with_its_labels_only(demo_project, tmp_path, ending):
    project, path = demo_project, tmp_path / f"map{ending}"
    free = np.setdiff1d(np.arange(len(project.crowns)), project.labels.rows)[:3]
    project.edit.accept(free, crown_table(project, free)["predicted"].tolist())
    given = project.labels.given.tolist()
    assert (
        main(
            [
                "export",
                str(project.folder),
                "--features" if ending == ".csv" else "--map",
                str(path),
            ]
        )
        == 0
    )
    if ending == ".csv":
        found = read_feature_file(TableInputs(path), project.settings.reading, Progress())
        samples = found.samples
        assert not {"confidence", "suspicion", "crown_id", "x"} & set(found.features.names)
        assert (samples.labels.tolist(), (samples.reference == "").sum()) == (given, 3)
        return
    with Project.create(tmp_path / "again") as again:
        again.configure(Inputs(images=project.inputs.images, crowns=path))
        again.update(until="crowns")
        assert (again.labels.given.tolist(), again.labels.accepted.sum()) == (given, 3)
        assert any("exported map" in warning for warning in again.warnings)


def split_field_table(project, folder, is_test):
    trees, paths = project.field, {}
    for name, rows in (("field", ~is_test), ("test_field", is_test)):
        paths[name] = folder / f"{name}.csv"
        columns = {"x": trees.x, "y": trees.y, "species": trees.species, "height": trees.height}
        write_csv(paths[name], {title: values[rows] for title, values in columns.items()})
    project.configure(replace(project.inputs, **paths))


def test_test_trees_of_a_species_that_training_lacks_are_errors(project, tmp_path):
    lacking, trees = project.labels.classes[1], project.field
    split_field_table(
        project, tmp_path, (trees.species == lacking) | (np.arange(len(trees)) % 3 == 0)
    )
    accuracy = retrained(project).accuracy
    assert accuracy.confusion.sum() == project.labels.test.sum()
    assert accuracy.producer[accuracy.classes.index(lacking)].value == 0
    assert any("count as errors" in text and lacking in text for text in project.run.warnings)


def test_a_test_set_that_labels_no_crown_is_not_replaced_in_silence(project, tmp_path):
    split_field_table(project, tmp_path, np.arange(len(project.field)) % 3 == 0)
    project.edit.clear(project.labels.rows[project.labels.test])
    assert "the test set could not be scored" in retrained(project).validation
    assert any("No tree of the test set" in text for text in project.run.warnings)


def test_crowns_lower_than_any_label_are_unusual_and_suggested_first(project):
    labels, height = project.labels, np.asarray(project.crowns.height)
    limit = np.quantile(height, 0.4)
    project.edit.clear(labels.rows[height[labels.rows] < limit])
    retrained(project)
    low = np.flatnonzero(height < 0.85 * limit)
    assert len(low) > 3 and crown_table(project, low)["unusual"].all()
    suggested = label_next(project, 6, Progress())
    assert crown_table(project, suggested[:3])["unusual"].all()
    assert is_whole(project)[suggested].all() and len(set(suggested)) == 6


def test_shares_and_review_reach_the_report_and_the_command_line(project, tmp_path, capsys):
    labels = project.labels
    project.edit.label(labels.rows[labels.given != labels.classes[0]][:2], labels.classes[0])
    project.update()
    shares, everything = species_shares(project), np.arange(len(project.crowns))
    on_map = Counter(crown_table(project, everything)["species"])
    assert dict(zip(shares.names, shares.counts, strict=True)) == on_map
    assert sum(each.value for each in shares.estimates) == pytest.approx(1)
    assert all(each.low < each.value < each.high for each in shares.estimates)
    page = write_project_report(project, tmp_path)
    facts = json.loads((tmp_path / "report.json").read_text("utf-8"))
    assert facts["species_shares"][shares.names[0]]["share"] == shares.estimates[0].value
    assert main(["status", str(project.folder)]) == 0
    for text in (page, capsys.readouterr().out):
        assert "changed after a prediction was seen (2)" in text and "Estimated share" in text


@pytest.mark.parametrize("rare", ["group", "set-aside"])
def test_a_rare_species_is_not_said_to_be_just_its_labels(project, rare):
    free = np.setdiff1d(np.arange(len(project.crowns)), project.labels.rows)
    for name, rows in (("Yew", free[:3]), ("Elm", free[3:6])):
        project.edit.label(rows, name)
    project.configure(settings={"rare_species": rare})
    project.update()
    shares = {name: estimate for name, _, _, estimate in species_shares(project).rows()}
    assert shares["Yew"].value == pytest.approx(3 / len(project.crowns))
    if rare == "group":
        assert shares["Yew"].high > shares["Other"].high > shares["Yew"].low
    else:
        assert np.isnan(shares["Yew"].high)


def test_accepting_the_whole_map_leaves_the_estimated_shares_as_they_are(demo_project):
    before = species_shares(demo_project)
    free = np.setdiff1d(np.arange(len(demo_project.crowns)), demo_project.labels.rows)
    demo_project.edit.accept(free, crown_table(demo_project, free)["predicted"].tolist())
    assert species_shares(demo_project).estimates == before.estimates
