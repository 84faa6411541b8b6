import csv

import numpy as np
from openpyxl import Workbook
from PySide6.QtCore import Qt

from treespecies_app.gui.model.classify_dialog import ClassifyDialog
from treespecies_app.gui.model.table_dialog import TableDialog, TableResults
from treespecies_app.gui.shell.problems import QuestionDialog


def compute(user, name):
    panel = user.go_to_results("Analyses")
    panel.choice.choose(name)
    user.click(panel.compute_button)
    user.settle()
    return panel, panel.views[name]


def open_table(user, path, command="Train"):
    next(a for a in user.window.menus["File"].actions() if a.text().startswith(command)).trigger()
    user.choose_file(path)


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_the_four_svms_are_compared_and_saved(demo_user, tmp_path):
    panel, table = compute(demo_user, "svms")
    demo_user.click(panel.save_button)
    demo_user.choose_file(tmp_path / "svms.csv")
    saved = [100 * float(line["overall"]) for line in rows_of(tmp_path / "svms.csv")]
    assert len(saved) == 4
    assert np.allclose([float(line[1].split()[0]) for line in table.texts()], saved, atol=0.51)

    demo_user.click_crown(demo_user.project.labels.rows[0])
    demo_user.press("Del")
    demo_user.settle()
    assert panel.stale.isVisible()


def test_the_wrong_label_plot_has_a_line_per_svm(demo_user, tmp_path):
    panel, view = compute(demo_user, "wrong_labels")
    lines = view.plot.listDataItems()
    assert len(lines) == 2
    assert lines[0].xData[0] == 0 and 50 < lines[0].yData[0] <= 100
    demo_user.click(panel.plot_button)
    demo_user.choose_file(tmp_path / "plot.svg")
    assert "<svg" in (tmp_path / "plot.svg").read_text("utf-8")


def test_importance_ranks_the_chosen_sets(demo_user):
    demo_user.session.configure({"model": "svm", "feature_sets": "terrain,geometry"})
    _, view = compute(demo_user, "importance")
    assert [line[0] for line in view.sets.texts()] == [
        "Crown size and form",
        "Terrain under the tree",
    ]
    assert len(view.features.texts()) > 2


def test_a_table_of_features_is_learnt_and_another_classified_without_a_project(user, tmp_path):
    noise = np.random.default_rng(0).normal(size=60)
    lines = [
        f"{n},{('Oak', 'Pine')[n % 2]},{n % 6 // 2},{10 * (n % 2) + noise[n]}" for n in range(60)
    ]
    (tmp_path / "trees.csv").write_text("\n".join(["tree_id,taxon,plot,depth", *lines]))
    open_table(user, tmp_path / "trees.csv")
    dialog = user.dialog(TableDialog)
    assert (dialog.species.currentData(), dialog.group.currentData()) == ("taxon", "plot")
    first = dialog.features.item(0)
    assert (first.text(), first.checkState()) == ("tree_id (numbering)", Qt.CheckState.Unchecked)
    dialog.settings["model"].choose("svm")
    user.accept(TableDialog)
    assert user.dialog(TableResults).view.figures["overall"].text() == "100 %"
    assert len(rows_of(tmp_path / "trees results" / "samples.csv")) == 60
    user.accept(TableResults)

    (tmp_path / "new.csv").write_text("width,depth\n1,9.5\n2,0.3\n3,11\n")
    open_table(user, tmp_path / "new.csv", "Classify")
    dialog = user.dialog(ClassifyDialog)
    assert not dialog.accept_button.isEnabled()
    user.type(dialog.model, next((tmp_path / "trees results").glob("model.*")))
    user.accept(ClassifyDialog)
    user.settle()
    found = rows_of(tmp_path / "new species" / "predictions.csv")
    assert [line["predicted"] for line in found] == ["Pine", "Oak", "Pine"]


def test_a_table_without_numbers_is_refused_before_its_columns_are_offered(
    user, failures, tmp_path
):
    (tmp_path / "names.csv").write_text("species,plot\nOak,North\nAsh,South\n")
    open_table(user, tmp_path / "names.csv")
    user.settle()
    assert "no column of numbers" in failures.pop().cause
    assert not user.window.findChildren(TableDialog)


def test_a_question_about_a_table_leaves_the_open_project_alone(demo_user, tmp_path):
    model_runs = Workbook()
    for name in ("North", "South"):
        sheet = model_runs.create_sheet(name)
        for line in (["species", f"{name} depth", "width"], *[["Oak", 1, 2], ["Ash", 2, 4]] * 3):
            sheet.append(line)
    model_runs.save(tmp_path / "trees.xlsx")
    settings = demo_user.project.settings
    open_table(demo_user, tmp_path / "trees.xlsx")
    demo_user.dialog(QuestionDialog).choice.choose("South")
    demo_user.accept(QuestionDialog)
    assert demo_user.dialog(TableDialog).features.item(0).text() == "South depth"
    assert demo_user.project.settings == settings
