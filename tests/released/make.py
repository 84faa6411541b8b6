"""Saves a simulated project in today's format, with every kind of edit and every classifier.

python -m tests.released.make EMPTY_FOLDER tests/released/format-N.zip
"""

import json
import os
import shutil
import sys
from pathlib import Path

import numpy as np

from treespecies_app.analyses.inventory.stands import draw_stand, project_stands
from treespecies_app.analyses.map_check import draw_check, load_check
from treespecies_app.core.inputs import Inputs
from treespecies_app.project.catalog import choices
from treespecies_app.project.crown_table import crown_table, sample_table
from treespecies_app.project.project import Project
from treespecies_app.project.teaching import marked_examples
from treespecies_app.simulate.forest import write_forest


def pin_times(folder):
    """Inputs are recognised by their times, which an archive does not keep exactly."""
    for path in (folder / "simulated").iterdir():
        os.utime(path, (1_000_000_000, 1_000_000_000))


def facts_of(project):
    """What a user would miss if it were lost."""
    crowns, samples = crown_table(project, np.arange(len(project.crowns))), sample_table(project)
    facts = {name: crowns[name].tolist() for name in ("x", "y", "label", "predicted", "species")}
    facts |= {name: samples[name].tolist() for name in ("origin", "flagged", "verdict", "note")}
    facts["field_x"] = project.field.x.tolist()
    facts["species_list"] = [[s.name, s.group, s.colour, s.count] for s in project.labels.species]
    facts["edits"] = [[edit.kind, len(edit.places)] for edit in project.crown_edits]
    facts["history"] = [project.edit.undo_title, project.edit.redo_title]
    facts["setting"] = project.settings.labels.min_class_size
    facts["check"] = load_check(project).rows.tolist()
    facts["runs"] = [
        [run.settings.model, list(run.classes), run.evaluation.accuracy.confusion.tolist()]
        for run in project.runs
    ]
    return facts


def facts_since_format_2(project):
    crowns = crown_table(project, np.arange(len(project.crowns)))
    facts = {name: crowns[name].tolist() for name in ("tree_uid", "accepted")}
    facts["stands"] = project_stands(project).names.tolist()
    facts["examples"] = sorted(marked_examples(project.state, project.store))
    return facts


def edit_everything(project):
    edit, crowns, rows = project.edit, project.crowns, project.labels.rows
    first, second, *rest = (species.name for species in project.labels.species)
    edit.label(np.setdiff1d(np.arange(len(crowns)), rows)[:1], "Rönn")
    edit.accept(rows[8:9], ["Rönn"])
    project.mark_examples(rows[5:8])
    west, south, east, north = project.survey.bounds
    draw_stand(project, [(west, south), (east, south), (east, north)], "Lower")
    edit.clear(rows[:1])
    edit.flag(rows[1:2], True)
    edit.set_verdict(rows[2:3], "exclude")
    edit.note(rows[3:4], "forked")
    edit.rename_species(first, first.upper())
    edit.group_species(rest, "Rest")
    edit.set_colour(second, "#123456")
    edit.move_trees([0], 0.5, 0.25)
    edit.shift_plots({project.field.plot[0]: (0.25, 0)})
    edit.change_crowns("remove_top", [(crowns.x[-1], crowns.y[-1])])
    edit.note(rows[4:5], "to be redone")
    edit.undo()


def main(folder, archive):
    with Project.create(folder) as project:
        files = write_forest(folder / "simulated", trees=60)
        pin_times(folder)
        inputs = Inputs(lidar=(files.lidar,), images=(files.image,), field=files.field)
        project.configure(inputs, {"min_class_size": 4})
        project.update(until="crowns")
        edit_everything(project)
        for model in reversed(choices("models")):
            project.configure(settings={"model": model.name})
            project.update()
        draw_check(project, 10)
        (folder / "facts.json").write_text(json.dumps(facts_of(project)), "utf-8")
        (folder / "facts-2.json").write_text(json.dumps(facts_since_format_2(project)), "utf-8")
    shutil.make_archive(archive.with_suffix(""), "zip", folder)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
