import shutil
import subprocess
import sys

import numpy as np
import pytest

from treespecies_app.core.errors import Refusal
from treespecies_app.core.settings import DECLARED
from treespecies_app.inputs.changes import missing_paths, relocated
from treespecies_app.project.crown_table import crown_table
from treespecies_app.project.project import Project
from treespecies_app.workflow.steps import steps


def unlabelled(project):
    return np.setdiff1d(np.arange(len(project.crowns)), project.labels.rows)


def fields(project, row):
    return {name: values[0] for name, values in crown_table(project, [row]).items()}


def states(project):
    return [step.state for step in steps(project)]


def test_a_label_overrides_the_prediction_until_it_is_excluded(demo_project):
    row = unlabelled(demo_project)[0]
    predicted = fields(demo_project, row)["predicted"]
    demo_project.edit.label([row], "  Rowan ")
    assert fields(demo_project, row)["species"] == "Rowan"
    demo_project.edit.set_verdict([row], "exclude")
    shown = fields(demo_project, row)
    assert (shown["label"], shown["species"]) == ("Rowan", predicted)


def test_every_edit_is_undone_and_redone(demo_project):
    project, edit = demo_project, demo_project.edit
    matched, free = project.labels.rows, unlabelled(project)
    first, second = (item.name for item in project.labels.species[:2])

    def snapshot():
        labels = project.labels
        columns = labels.rows, labels.given, labels.label, labels.flagged, labels.verdict
        columns += labels.note, project.field.x
        return [column.tolist() for column in columns], labels.species, project.crown_edits

    history = [snapshot()]
    for change in (
        lambda: edit.label(free[:3], "Rowan"),
        lambda: edit.clear(matched[:2]),
        lambda: edit.flag(matched[2:4], True),
        lambda: edit.set_verdict(matched[4:5], "exclude"),
        lambda: edit.note(matched[5:6], "forked"),
        lambda: edit.rename_species(first, "Picea"),
        lambda: edit.group_species(["Picea", second], "Common"),
        lambda: edit.set_colour("Picea", "#123456"),
        lambda: edit.move_trees([0], 1, 2),
        lambda: edit.shift_plots({project.field.plot[0]: (2, 0)}),
        lambda: edit.change_crowns("add_top", [(project.crowns.x[0] + 2, project.crowns.y[0])]),
    ):
        change()
        assert snapshot() != history[-1]
        history.append(snapshot())
    for before in history[-2::-1]:
        edit.undo()
        assert snapshot() == before
    for after in history[1:]:
        edit.redo()
        assert snapshot() == after


def test_renaming_merges_species_and_frees_the_old_name(demo_project):
    first, second = demo_project.labels.species[:2]
    demo_project.edit.rename_species(second.name, first.name.upper())
    demo_project.edit.label(unlabelled(demo_project)[:1], second.name)
    counts = {item.name: item.count for item in demo_project.labels.species}
    assert (counts[first.name], counts[second.name]) == (first.count + second.count, 1)
    with pytest.raises(Refusal, match="no such species"):
        demo_project.edit.rename_species("Baobab", "Oak")


def test_labels_survive_new_crown_settings(demo_project):
    project = demo_project
    rows = unlabelled(project)
    keys = project.crowns.keys[rows]
    project.edit.label(rows, "Rowan")
    project.configure(settings={"min_tree_height": 22})
    project.update(until="crowns")
    assert 0 < len(project.labels.orphans) < len(rows)
    project.configure(settings={"min_tree_height": DECLARED["min_tree_height"].default})
    project.update(until="crowns")
    labels = project.labels
    assert not labels.orphans
    assert project.crowns.keys[labels.rows[labels.given == "Rowan"]].tolist() == keys.tolist()


def test_a_label_goes_with_its_top_only_if_that_moves(demo_project):
    project, crowns = demo_project, demo_project.crowns
    rows = unlabelled(project)
    row = rows[crowns.area[rows].argmax()]
    other = np.hypot(crowns.x - crowns.x[row] - 15, crowns.y - crowns.y[row]).argmin()
    top, new = (crowns.x[row], crowns.y[row]), (crowns.x[other] + 1, crowns.y[other])
    project.edit.label([row], "Rowan")
    before = dict(project.store.items("mark"))
    project.edit.change_crowns("move_top", [top, (top[0] + 1000, top[1])])
    assert project.store.items("mark") == before

    project.edit.change_crowns("move_top", [top, new])
    project.update(until="crowns")
    (row,) = project.labels.rows[project.labels.given == "Rowan"]
    assert (project.crowns.x[row], project.crowns.y[row]) == new
    assert project.survey.unfitted_edits == (1,)
    project.edit.undo()
    assert project.store.items("mark") == before


def test_only_what_changed_is_computed_again(demo_project):
    project = demo_project
    project.configure(settings={"model": "wsvm-class"})
    project.update()
    survey, run = project.survey, project.run
    project.edit.note(project.labels.rows[:1], "a note teaches the model nothing")
    project.configure(settings={"workers": 1})
    project.update()
    assert project.survey is survey
    assert project.run is run
    project.edit.label(unlabelled(project)[:1], project.labels.species[0].name)
    assert states(project) == ["done", "done", "done", "stale", "todo"]
    project.update()
    assert project.survey is survey
    assert project.run.number == run.number + 1


def test_a_moved_project_is_up_to_date_and_opens_without_its_inputs(demo_folder, demo_project):
    assert demo_project.folder != demo_folder
    assert states(demo_project)[:4] == ["done"] * 4
    given = demo_project.labels.given.tolist()
    demo_project.close()
    shutil.rmtree(demo_project.inputs.field.parent)
    with Project.open(demo_project.folder) as project:
        assert project.labels.given.tolist() == given
        assert any("no such file" in warning for warning in project.warnings)


def test_one_answer_finds_all_inputs_that_moved_together(demo_project, tmp_path):
    field, labelled = demo_project.inputs.field, len(demo_project.labels)
    new_home = shutil.move(field.parent, tmp_path / "archive")
    assert len(missing_paths(demo_project.inputs)) == 3
    demo_project.configure(relocated(demo_project.inputs, field, new_home / field.name))
    assert demo_project.inputs.lidar[0].parent == new_home
    assert len(demo_project.labels) == labelled
    assert states(demo_project)[:4] == ["done"] * 4


LABELLER = """
import sys
from treespecies_app.project.project import Project
project = Project.open(sys.argv[1])
for row in range(len(project.crowns)):
    project.edit.label([row], "Rowan")
    print(row, flush=True)
input()
"""


def test_a_killed_process_loses_no_confirmed_label(demo_copy):
    command = [sys.executable, "-c", LABELLER, str(demo_copy)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        confirmed = [int(process.stdout.readline()) for _ in range(15)]
        process.kill()
        confirmed += map(int, process.stdout.read().split())
    with Project.open(demo_copy) as project:
        labels = project.labels
        assert set(confirmed) <= set(labels.rows[labels.given == "Rowan"].tolist())
