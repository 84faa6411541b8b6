import numpy as np
from PySide6.QtCore import Qt

from treespecies_app.core.numbers import percent
from treespecies_app.gui.model.confusion import ConfusionMatrix
from treespecies_app.project.crown_table import sample_table


def train(user, **settings):
    user.session.configure(settings)
    user.press("F5")
    user.settle()


def test_a_cell_of_the_confusion_matrix_selects_its_crowns(demo_user):
    matrix = demo_user.go_to_results("Accuracy").view.matrix
    accuracy, samples = demo_user.project.run.evaluation.accuracy, sample_table(demo_user.project)
    errors = accuracy.confusion * (1 - np.eye(len(accuracy.classes)))
    for line, at in ((0, 0), np.unravel_index(errors.argmax(), errors.shape)):
        cell = matrix.item(line, at)
        matrix.scrollToItem(cell)
        demo_user.click(matrix.viewport(), matrix.visualItemRect(cell).center())
        chosen = np.isin(samples["crown_id"] - 1, demo_user.session.selection)
        assert chosen.sum() == int(cell.text()) > 0
        assert set(samples["class"][chosen]) == {accuracy.classes[at]}
        assert set(samples["predicted"][chosen]) == {accuracy.classes[line]}


def test_a_narrow_matrix_has_letters_for_columns_that_the_rows_explain(demo_session, show, qtbot):
    accuracy = demo_session.project.run.evaluation.accuracy
    matrix, second = show(ConfusionMatrix(), 600, 200), accuracy.classes[1]
    matrix.show_accuracy(accuracy)
    assert matrix.horizontalHeaderItem(1).text() == second
    matrix.resize(130, 200)
    qtbot.waitUntil(lambda: matrix.horizontalHeaderItem(1).text() == "b")
    assert matrix.verticalHeaderItem(1).text().split() == ["b", second]


def test_exclusions_date_the_model_and_both_accuracies_are_shown(demo_user):
    user, panel = demo_user, demo_user.go_to_results("Accuracy")
    assert not panel.stale.isVisible() and not panel.view.kept_only.isVisible()
    samples = sample_table(user.project)
    doubted = samples["crown_id"][np.argsort(-np.nan_to_num(samples["suspicion"]))[:4]] - 1
    user.project.edit.set_verdict(doubted, "exclude")
    user.settle()
    assert panel.stale.isVisible()

    train(user, model="svm")
    found, overall = user.project.run.evaluation, panel.view.figures["overall"]
    assert not panel.stale.isVisible()
    assert overall.text() == percent(found.accuracy.overall.value)
    user.click(panel.view.kept_only)
    assert overall.text() == percent(found.accuracy_kept.overall.value)
    assert found.accuracy_kept.overall.value > found.accuracy.overall.value


def test_settings_reach_the_model_and_runs_stand_side_by_side(demo_user):
    user, editors = demo_user, demo_user.go_to_step("Model").form.editors
    first, name = user.project.run, user.project.labels.classes[1]
    editors["balance"].slider.setFocus()
    user.press("End")
    user.click(editors["class_weights"].fold.header)
    user.type(editors["class_weights"].fields[name].field, "2.5", then=Qt.Key.Key_Return)
    user.click(editors["feature_sets"].boxes["terrain"])
    train(user, model="wsvm-class")
    run = user.project.run
    assert (run.settings.balance, run.settings.class_weights) == (1, f"{name}=2.5")
    assert "height" in run.settings.feature_sets and "terrain" not in run.settings.feature_sets

    panel = user.go_to_results("Runs")
    table = panel.table
    lines = {
        table.verticalHeaderItem(line).text(): [table.item(line, at).text() for at in range(2)]
        for line in range(table.rowCount())
    }
    assert lines["Model"] == [run.title, first.title]
    assert lines["Class weights"] == [f"{name}=2.5", "default"]
    user.click(table.viewport(), table.visualItemRect(table.item(0, 1)).center())
    user.click(panel.use_button)
    assert user.project.run is first


def test_a_saved_model_is_applied(demo_user, tmp_path):
    user, actions, trained = demo_user, demo_user.window.commands.actions, demo_user.project.run
    actions["save_model"].trigger()
    user.choose_file(tmp_path / "stand")
    user.settle()
    actions["apply_model"].trigger()
    user.choose_file(tmp_path / "stand.tsmodel")
    user.settle()
    assert user.project.run.applied_from
    assert np.array_equal(user.project.run.predicted, trained.predicted)
    assert not user.bench.results.panel("Accuracy").view.isVisible()
