import shutil

import pytest
from PySide6.QtWidgets import QLineEdit, QMenu

from tests.formats.clouds import SOUTH, WEST, cloud, saved
from tests.gui.user import words_in
from treespecies_app.gui.data.columns_dialog import ColumnsDialog
from treespecies_app.gui.shell.problems import QuestionDialog, RefusalDialog
from treespecies_app.project.project import Project

TREES = [(WEST + 5, SOUTH + 5, "<b>Fir</b>", 90), (WEST + 20, SOUTH + 9, "Ash", 105)]


def table(path, header="x,y,species,height_ft", trees=TREES):
    path.write_text("\n".join([header, *(",".join(map(str, tree)) for tree in trees)]))
    return path


@pytest.fixture
def files(tmp_path):
    (tmp_path / "survey").mkdir()
    return tmp_path / "survey"


@pytest.fixture
def page(user, tmp_path):
    user.session.set_project(Project.create(tmp_path / "project"))
    user.settle()
    return user.go_to_step("Data")


def add(user, *paths):
    user.drop(*paths)
    user.settle()


def pick(user, box, value):
    box.choose(value)
    box.activated.emit(box.currentIndex())
    user.settle()


def accept(user, kind=ColumnsDialog):
    user.accept(kind)
    user.settle()


def test_files_are_added_shown_and_removed(user, page, files):
    assert "Drop your files" in words_in(page)
    add(user, saved(cloud(crs=None), files / "a.laz"), table(files / "trees.csv"))
    assert "2 trees, 27.4 to 32.0 m tall" in words_in(user.dialog(ColumnsDialog))
    assert user.project.inputs.field is None
    accept(user)
    lidar, field = page.cards
    assert "300 points" in words_in(lidar) and "No CRS is stated" in words_in(lidar)
    assert "<b>Fir</b> (1)" in words_in(field).replace("\u200b", "")

    user.click(lidar.action)
    user.answer("EPSG:32633")
    user.settle()
    assert "UTM zone 33N" in words_in(page.cards[0]) and "No CRS" not in words_in(page)

    user.click(page.cards[0].details)
    user.settle()
    assert "Usable points 300" in words_in(user.dialog())
    user.accept()
    user.click(page.cards[1].remove)
    user.settle()
    assert user.project.inputs.field is None and len(page.cards) == 1


def test_one_of_several_point_clouds_is_removed(user, page, files):
    page.add_files.click()
    user.choose_file(saved(cloud(), files / "a.laz"))
    user.settle()
    add(user, saved(cloud(), files / "b.laz"))
    user.click(page.cards[0].remove)
    menu = page.findChild(QMenu)
    menu.actions()[0].trigger()
    menu.close()
    user.settle()
    assert user.project.inputs.lidar == (files / "b.laz",)

    user.click(page.reading.header)
    pick(user, page.form.editors["z_unit"].box, "ft")
    assert "Heights in feet" in words_in(page)
    user.click(page.cards[0].remove)
    user.settle()
    assert not page.cards and user.project.settings.reading.z_unit is None


def test_the_dialog_asks_until_the_table_reads(user, page, files):
    add(user, saved(cloud(), files / "a.laz"), table(files / "trees.csv", "a,b,kind,height"))
    dialog = user.dialog(ColumnsDialog)
    answers = {"x_column": "a", "y_column": "b", "species_column": "kind", "height_unit": "ft"}
    for name, answer in answers.items():
        assert dialog.problem.isVisible() and not dialog.accept_button.isEnabled()
        assert dialog.focusWidget() is dialog.choices[name]
        pick(user, dialog.choices[name], answer)
    assert dialog.table.horizontalHeaderItem(2).text() == "kind\n(Species)"
    accept(user)
    assert user.project.field.height == pytest.approx([27.432, 32.004])

    # What was stated for that table is not applied to the one that replaces it.
    add(user, table(files / "other.csv", "x,y,species,height_m"))
    accept(user)
    assert user.project.field.height.tolist() == [90, 105]
    assert user.project.settings.reading.x_column is None


def test_an_encoding_is_chosen_from_a_list(user, page, files):
    (files / "trees.csv").write_bytes(f"x;y;species\n{WEST + 5};{SOUTH + 5};Ель".encode("cp1251"))
    add(user, saved(cloud(), files / "a.laz"), files / "trees.csv")
    pick(user, user.dialog(ColumnsDialog).answer, "cp1251")
    accept(user)
    assert user.project.field.species.tolist() == ["Ель"]


def test_a_second_table_can_be_the_test_set(user, page, files):
    add(user, saved(cloud(), files / "a.laz"), table(files / "a.csv"), table(files / "b.csv"))
    accept(user)
    user.click(user.dialog(ColumnsDialog).for_testing)
    user.settle()
    accept(user)
    inputs = user.project.inputs
    assert (inputs.field.name, inputs.test_field.name) == ("a.csv", "b.csv")


def test_trees_outside_the_cloud_cannot_be_added(user, page, files):
    far = table(files / "far.csv", trees=[(WEST + 9000, SOUTH, "Ash", 90)])
    add(user, saved(cloud(), files / "a.laz"), far)
    dialog = user.dialog(ColumnsDialog)
    assert "outside the survey" in dialog.problem.text() and not dialog.accept_button.isEnabled()
    assert dialog.editors["field_crs"].isVisible()
    dialog.reject()
    user.settle()
    assert user.project.inputs.field is None


def test_degrees_on_a_cloud_without_a_crs_are_settled_in_the_dialog(user, page, files):
    degrees = table(files / "gps.csv", "lon,lat,species", [(15.0001, 46.9536, "Ash")])
    add(user, saved(cloud(crs=None), files / "a.laz"), degrees)
    user.type(user.dialog(ColumnsDialog).editors["crs"].field, "EPSG:32633\t")
    user.settle()
    accept(user)
    assert user.project.field.x == pytest.approx([WEST + 7.6], abs=0.1)


def test_a_cloud_in_degrees_without_a_crs_is_a_question(user, page, files):
    add(user, saved(cloud(crs=None, corner=(15.0, 47.0), side=0.001), files / "a.las"))
    user.type(user.dialog(QuestionDialog).findChild(QLineEdit), "EPSG:4326")
    accept(user, QuestionDialog)
    assert "WGS 84" in words_in(page.cards[0])


def test_a_file_of_no_known_kind_is_refused(user, page, files, failures):
    (files / "notes.pdf").write_bytes(b"%PDF")
    add(user, saved(cloud(), files / "a.laz"), files / "notes.pdf")
    assert "format is not known" in words_in(user.dialog(RefusalDialog))
    assert failures.pop() and not user.project.inputs.lidar


def test_finding_one_moved_file_finds_those_beside_it(user, page, files, tmp_path):
    add(user, saved(cloud(), files / "a.laz"), table(files / "trees.csv"))
    accept(user)
    user.session.set_project(None)
    moved = shutil.move(files, tmp_path / "elsewhere")
    add(user, tmp_path / "project")
    assert "Where is a.laz?" in words_in(user.dialog())
    user.accept()
    user.choose_file(moved / "a.laz")
    user.settle()
    assert user.project.inputs.field == moved / "trees.csv" and len(user.project.field) == 2
