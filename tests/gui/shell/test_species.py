import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QColorDialog

from treespecies_app.core.feature_titles import feature_title
from treespecies_app.gui.labelling import keys as labelling
from treespecies_app.gui.shell.problems import RefusalDialog
from treespecies_app.project.project import Project


def unlabelled(project):
    return np.setdiff1d(np.arange(len(project.crowns)), project.labels.rows)


def test_species_are_added_renamed_grouped_and_coloured(demo_user, failures):
    user, panel = demo_user, demo_user.bench.species
    first, second, *others = user.project.labels.species
    assert panel.table.texts()[0] == ["1", first.name, str(first.count)]

    user.click(panel.buttons["add"])
    user.answer("  ")
    user.accept(RefusalDialog)
    assert failures.pop().cause == "The name is empty."
    user.click(panel.buttons["add"])
    user.answer("Oak & <b>ash")
    user.click_crown(unlabelled(user.project)[0])
    user.press(str(len(others) + 3))
    user.settle()
    assert panel.table.texts()[-1][1].startswith("Oak & <b>ash")
    assert panel.table.texts()[-1][2] == "1"

    user.click_line(panel.table, 0)
    user.click(panel.buttons["rename"])
    user.answer("Picea")
    user.settle()
    user.click_line(panel.table, 0)
    user.click_line(panel.table, 1, Qt.KeyboardModifier.ControlModifier)
    user.click(panel.buttons["group"])
    user.answer("Tall")
    user.settle()
    assert [line[1] for line in panel.table.texts()[:2]] == [
        "Picea → Tall",
        f"{second.name} → Tall",
    ]

    user.click_line(panel.table, 0)
    user.click(panel.buttons["colour"])
    user.dialog(QColorDialog).setCurrentColor(QColor("#123456"))
    user.press("Return")
    assert user.project.labels.colours["Tall"] == "#123456"


def test_details_follow_the_selection_and_its_label(demo_user):
    user, details = demo_user, demo_user.bench.details
    row, other = unlabelled(user.project)[:2]
    user.click_crown(row)
    user.settle()
    facts = dict(details.facts.texts())
    assert details.heading.text() == f"Crown {row + 1}"
    assert (facts["Label"], facts["Height"]) == ("None", f"{user.project.crowns.height[row]:.1f} m")

    user.press("2")
    user.click(details.features_fold.header)
    user.settle()
    assert dict(details.facts.texts())["Label"] == user.project.labels.species[1].name
    assert [name for name, _ in details.features.texts()] == list(
        map(feature_title, user.project.feature_names)
    )

    user.click_crown(other, Qt.KeyboardModifier.ShiftModifier)
    user.settle()
    assert (details.heading.text(), dict(details.facts.texts())["Labelled"]) == ("2 crowns", "1")


def test_n_visits_each_unlabelled_crown_once_and_shift_n_goes_back(demo_user):
    wanted, seen = unlabelled(demo_user.project).tolist(), []
    for _ in wanted:
        demo_user.press("N")
        seen += demo_user.session.selection.tolist()
    assert sorted(seen) == wanted
    demo_user.press("Shift+N")
    assert demo_user.session.selection.tolist() == [seen[-2]]


def test_n_follows_a_queue_to_its_end(demo_user):
    session, seen = demo_user.session, []
    a, b, c = unlabelled(demo_user.project)[[9, 2, 5]]
    session.set_queue(demo_user.project.crowns.keys[[a, b, c]].tolist())
    for key in ("N", "N", "Shift+N", "N", "N", "N"):
        demo_user.press(key)
        seen += session.selection.tolist()
    assert (seen, session.queue) == ([a, b, a, b, c, c], [])


def test_a_check_of_the_map_hides_the_predictions_until_it_is_stopped(demo_user):
    user, facts = demo_user, demo_user.bench.details.facts
    user.session.set_queue(
        user.project.crowns.keys[unlabelled(user.project)[:2]].tolist(), blind=True
    )
    user.press("N")
    user.settle()
    assert "crown 1 of 2" in user.window.status.position.text.text()
    assert "Predicted" not in dict(facts.texts())
    assert user.bench.workspace.map.colours.currentData() == "label"
    user.click(user.window.status.position.stop_button)
    user.settle()
    assert "Predicted" in dict(facts.texts())
    assert user.bench.workspace.map.colours.currentData() == "species"


@pytest.mark.parametrize("quick", [1000, 10])
def test_all_crowns_are_labelled_and_restored_in_one_step(demo_user, monkeypatch, quick):
    monkeypatch.setattr(labelling, "_QUICK_EDIT", quick)
    project, before = demo_user.project, demo_user.project.labels.given.tolist()
    demo_user.press("Ctrl+A")
    demo_user.press("3")
    demo_user.settle()
    assert project.labels.given.tolist() == [project.labels.species[2].name] * len(project.crowns)
    demo_user.press("Ctrl+Z")
    demo_user.settle()
    assert project.labels.given.tolist() == before


def test_chosen_species_may_go_with_their_project(demo_user, tmp_path):
    user, panel = demo_user, demo_user.bench.species
    user.click_line(panel.table, 1)
    user.click_line(panel.table, 2, Qt.KeyboardModifier.ControlModifier)
    user.session.set_project(Project.create(tmp_path / "new"))
    user.settle()
    assert panel.table.texts() == [] and not panel.commands["select"].isEnabled()
