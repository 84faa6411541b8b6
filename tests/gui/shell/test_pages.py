from collections import Counter
from dataclasses import replace

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.crowns import window_rows
from treespecies_app.export.files import export_crowns
from treespecies_app.gui.forms import SettingsForm
from treespecies_app.gui.shell.problems import RefusalDialog
from treespecies_app.inputs.wording import place_in_words
from treespecies_app.project.crown_table import crown_table

ENTER = Qt.Key.Key_Return


def test_a_setting_is_checked_stored_and_reset(demo_user, failures):
    user = demo_user
    user.click_crown(0)
    field = user.go_to_step("Crowns").form.editors["min_tree_height"].field
    user.type(field, "3,2", then=ENTER)
    assert user.project.settings.crowns.min_tree_height == 3.2
    assert user.project.edit.undo_title is None  # the digits went to the field, not to the crown
    assert user.step_states()[1] == "stale"

    user.type(field, "999", then=ENTER)
    user.accept(RefusalDialog)
    assert "out of range" in failures.pop().cause
    assert field.text() == "3.2"

    user.type(field, "tall", then=ENTER)
    user.accept(RefusalDialog)
    refusal = failures.pop()
    assert refusal.cause == "'tall' is not a number." and refusal.remedy.startswith("Use 0")

    user.type(field, "", then=ENTER)
    assert user.step_states()[1] == "done"


def test_the_window_table_is_edited_and_previewed(demo_user):
    demo_user.session.configure({"segmenter": "rules"})
    demo_user.press("Shift+F5")
    demo_user.settle()
    user, page = demo_user, demo_user.go_to_step("Crowns")
    page.rules.advanced.header.setChecked(True)
    editor, preview = page.window_table, user.bench.workspace.map.stack.preview
    automatic = window_rows(user.project.survey.plan.window)
    assert editor.switch.isChecked() and preview.settings is None

    editor.table.setCurrentCell(0, 1)
    editor.table.setFocus()
    user.press("F2")
    user.type(QApplication.focusWidget(), "6", then=ENTER)
    user.settle()
    user.click(editor.add_button)
    user.settle()
    rows = window_rows(user.project.settings.crowns.top_window)
    assert rows[:-1] == [(automatic[0][0], 6), *automatic[1:]]
    assert preview.settings == user.project.settings.crowns

    user.go_to_step("Labels")
    assert preview.settings is None
    user.go_to_step("Crowns")
    user.click(editor.switch)
    assert user.project.settings.crowns.top_window is None


def test_a_diameter_that_is_read_after_new_crowns_is_of_the_clicked_one(demo_user, monkeypatch):
    user, project, asked = demo_user, demo_user.project, {}
    last = len(project.crowns) - 1
    monkeypatch.setattr(user.session, "fetch", lambda name, work, _: asked.update({name: work}))
    user.session.select(np.array([last]))
    user.settle()
    read = asked["details"]
    before = read(None)
    project.configure(settings={"min_tree_height": float(np.median(project.crowns.height))})
    project.update(until="crowns")
    assert len(project.crowns) <= last
    assert before and read(None) == before


def test_a_label_that_no_longer_fits_is_listed_and_can_be_discarded(demo_user):
    user, crowns = demo_user, demo_user.project.crowns
    user.click_crown(np.argmin(crowns.height))
    user.press("1")
    lowest_tree = user.go_to_step("Crowns").form.editors["min_tree_height"].field
    user.type(lowest_tree, f"{np.median(crowns.height):.0f}")
    user.press("Shift+F5")  # takes the value that is still being typed
    user.settle()
    orphans = user.go_to_step("Labels").orphans
    what, where = orphans.table.texts()[0]
    assert user.project.labels.species[0].name in what
    top = crowns.x[np.argmin(crowns.height)], crowns.y[np.argmin(crowns.height)]
    assert where == place_in_words(top, user.project.survey.frame)

    user.click_line(orphans.table, 0)
    user.click(orphans.discard_button)
    user.settle()
    assert not orphans.table.isVisible()
    user.press("Ctrl+Z")
    user.settle()
    assert orphans.table.isVisible()


def test_the_map_page_counts_the_species_as_they_are_exported(demo_user):
    shares = demo_user.go_to_step("Map").shares
    demo_user.settle()
    exported = crown_table(demo_user.project, np.arange(len(demo_user.project.crowns)))["species"]
    assert {name: int(count) for name, count, *_ in shares.table.texts()} == Counter(exported)


def test_workers_can_be_set(demo_user):
    demo_user.press("Ctrl+,")
    form = demo_user.dialog().findChild(SettingsForm)
    assert form.editors["scheduler"].isVisible()
    demo_user.type(form.editors["workers"].field, "3", then=ENTER)
    assert demo_user.project.settings.computing.workers == 3


def test_the_crown_settings_say_when_the_crowns_are_given(demo_user):
    page, project = demo_user.go_to_step("Crowns"), demo_user.project
    assert page.preview.isVisible() and not page.banner.isVisible()
    export_crowns(project, given := project.folder / "given.gpkg", Progress())
    project.configure(replace(project.inputs, crowns=given))
    demo_user.settle()
    assert page.banner.isVisible() and not page.preview.isVisible()
