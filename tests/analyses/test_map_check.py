import numpy as np
import pytest

from treespecies_app.analyses.label_next import label_next
from treespecies_app.analyses.map_check import draw_check, load_check, map_accuracy
from treespecies_app.core.progress import Progress
from treespecies_app.project.crown_table import crown_table


def label_as(project, rows, names):
    for name in set(names):
        project.edit.label(rows[names == name], name)


def test_the_sample_holds_no_training_crown_and_waits_for_labels(demo_project):
    assert load_check(demo_project) is None
    check = draw_check(demo_project, 20)
    assert len(set(check.rows)) == 20
    assert not np.isin(demo_project.crowns.keys[check.rows], check.run.sample_keys).any()
    assert load_check(demo_project).rows.tolist() == check.rows.tolist()
    assert map_accuracy(demo_project) is None


def test_checking_every_crown_gives_the_true_figures(demo_project):
    project = demo_project
    check = draw_check(project, 10_000)
    truth = np.array(check.run.classes, object)[check.mapped]
    truth[:5] = "Yew"
    label_as(project, check.rows, truth)
    found, area = map_accuracy(project), project.crowns.area
    wrong = area[check.rows[:5]].sum()
    assert found.overall.value == pytest.approx(1 - wrong / area[check.rows].sum(), rel=1e-5)
    assert found.overall.low == found.overall.high
    yew = found.classes.index("Yew")
    assert found.shares[yew].value == pytest.approx(wrong / area.sum(), rel=1e-5)
    assert (found.mapped_shares[yew], found.producer[yew].value) == (0, 0)
    assert sum(share.value for share in found.shares) == pytest.approx(1)


def test_the_estimate_stays_with_the_map_that_was_sampled(demo_project):
    project = demo_project
    check = draw_check(project, 24)
    label_as(project, check.rows, np.array(check.run.classes, object)[np.roll(check.mapped, 1)])
    before = map_accuracy(project)
    project.configure(settings={"model": "svm"})
    project.update()
    after = map_accuracy(project)
    assert after.run == check.run.number != project.run.number
    assert after.overall == before.overall


def test_renaming_a_species_changes_no_estimate(demo_project):
    check = draw_check(demo_project, 24)
    label_as(demo_project, check.rows, np.array(check.run.classes, object)[check.mapped])
    demo_project.edit.rename_species("Spruce", "Picea")
    found = map_accuracy(demo_project)
    assert found.overall.value == pytest.approx(1)
    assert found.user[found.classes.index("Picea")].value == 1


def test_label_next_offers_only_unlabelled_crowns(demo_project):
    rows = label_next(demo_project, 4, Progress())
    assert len(set(rows) - set(demo_project.labels.rows)) == 4


def test_a_label_excluded_in_review_does_not_count_as_known(demo_project):
    project = demo_project
    rows = project.labels.rows[project.labels.label == "Spruce"][:6]
    project.edit.label(rows, "Beech")
    project.edit.set_verdict(rows, "exclude")
    project.configure(settings={"model": "svm"})
    project.update()
    check = draw_check(project, 24)
    label_as(project, check.rows, np.array(check.run.classes, object)[check.mapped])
    found, shown = map_accuracy(project), crown_table(project, np.arange(len(project.crowns)))
    assert "Spruce" in shown["class"][rows]
    beech = shown["area"][shown["class"] == "Beech"].sum() / shown["area"].sum()
    code = found.classes.index("Beech")
    assert [found.mapped_shares[code], found.shares[code].value] == pytest.approx([beech] * 2, 1e-4)
