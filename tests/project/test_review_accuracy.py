"""Nothing that a user does in review makes the reported accuracy flatter the map."""

from collections import Counter

import numpy as np
import pytest

from treespecies_app.analyses.map_check import draw_check, load_check
from treespecies_app.project.crown_table import crown_table, sample_table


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
