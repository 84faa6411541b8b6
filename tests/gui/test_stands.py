import numpy as np
import pytest
import shapely
from PySide6.QtCore import Qt
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QLineEdit

from tests.gui.map.hands import on_map, pixels
from treespecies_app.analyses.inventory.stands import constants_of
from treespecies_app.gui.stands.dialogs import DiametersDialog, OptionsDialog


def cells(panel, column):
    model = panel.model
    return [model.data(model.index(line, column)) for line in range(model.rowCount())]


def pick(choice, value):
    choice.choose(value)
    choice.activated.emit(choice.currentIndex())


def test_a_drawn_stand_is_listed_linked_and_exported(demo_user, tmp_path):
    user, view, crowns = demo_user, demo_user.bench.workspace.map, demo_user.project.crowns
    panel = user.go_to_results("Stands")
    pick(panel.basis, False)
    assert (cells(panel, 0)[0], cells(panel, 3)[0]) == ("Whole survey", str(len(crowns)))
    panel.menu.draw.trigger()
    x, y, mouse = np.median(crowns.x), np.median(crowns.y), on_map(view)
    for corner in ((x - 20, y - 20), (x + 20, y - 20)):
        mouse.click(corner)
    mouse.double_click((x, y + 20))
    user.settle()
    outline = shapely.Polygon(user.project.store.items("stand")["Stand 1"]["places"])
    inside = np.flatnonzero(shapely.contains_xy(outline, crowns.x, crowns.y))
    assert (cells(panel, 0)[0], cells(panel, 3)[0]) == ("Stand 1", str(len(inside)))
    assert view.stack.stands.in_sight
    user.click_line(panel.view, 0)
    assert user.session.selection.tolist() == inside.tolist()
    user.click_line(panel.view, 1)
    assert str(len(user.session.selection)) == cells(panel, 3)[1]
    panel.menu.rename.trigger()
    user.answer("North")
    panel.menu.actions()[-2].trigger()
    user.choose_file(tmp_path / "mine.csv")
    user.settle()
    assert (tmp_path / "mine.csv").read_text().splitlines()[1].startswith("North,")
    panel.menu.remove.trigger()
    user.settle()
    assert cells(panel, 0)[0] == "Whole survey"


def test_a_grid_colours_the_map_and_follows_the_equations(demo_user):
    user, view = demo_user, demo_user.bench.workspace.map
    panel = user.go_to_results("Stands")
    panel.menu.options.trigger()
    options = user.dialog(OptionsDialog)
    options.form.editors["stand_grid"].edited.emit(30)
    user.settle()
    before = pixels(view.canvas)
    pick(panel.species, None)
    pick(panel.colours, "volume_m3_ha")
    user.settle()
    assert (pixels(view.canvas) != before).any(axis=2).mean() > 0.1
    general = view.stack.legend[0]
    assert general.title.startswith("Volume (m³/ha)")
    options.constants.item(0, 0).setText("0,25")
    user.settle()
    assert constants_of(user.project, user.project.labels.classes[0]).form_factor == 0.25
    assert view.stack.legend[0].high == pytest.approx(general.high / 2, rel=1e-3)
    options.accept()
    panel.view.sortByColumn(3, Qt.SortOrder.DescendingOrder)
    trees = list(map(int, cells(panel, 3)))
    assert len(trees) > 3 and trees == sorted(trees, reverse=True)
    user.session.select([0])
    user.settle()
    line = panel.view.selectionModel().selectedRows()[0].row()
    west, south = (30 * (axis[0] // 30) for axis in (user.project.crowns.x, user.project.crowns.y))
    assert cells(panel, 0)[line] == f"E{west:.0f} N{south:.0f}"
    user.click(panel.diameters)
    user.accept(DiametersDialog)


def test_a_diameter_comes_with_its_interval(demo_user):
    demo_user.session.select([0])
    demo_user.settle()
    facts = dict(demo_user.bench.details.facts.texts())
    low, high = map(int, facts["95 % interval"].removesuffix(" cm").split("\N{EN DASH}"))
    assert low < int(facts["Diameter"].split()[1]) < high


def test_slivers_of_stands_have_no_figure_per_hectare_to_set_the_colour_scale(demo_user):
    panel = demo_user.go_to_results("Stands")
    demo_user.session.configure({"stand_grid": 23})
    demo_user.settle()
    pick(panel.colours, "trees_per_ha")
    demo_user.settle()
    table, scale = panel.shown.table, demo_user.bench.workspace.map.stack.legend[0]
    values, large = table.figures["trees_per_ha"][:, -1], table.mapped_ha >= table.area_ha / 2
    assert not large.all() and np.isnan(values[~large]).all()
    assert (scale.low, scale.high) == pytest.approx(np.percentile(values[large], (1, 99)))


def test_without_a_browser_the_window_says_where_the_report_is(demo_user, monkeypatch):
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda _: False)
    demo_user.session.panel_requested.emit("report")
    path = demo_user.project.folder / "export" / "report.html"
    assert demo_user.dialog().findChild(QLineEdit).text() == str(path)
    assert path.is_file()
