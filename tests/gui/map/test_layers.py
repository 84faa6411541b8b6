from dataclasses import replace

import numpy as np
import pytest
import shapely
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QStyleOptionComboBox

from tests.gui.map.hands import LEFT, large_central_crowns, pixels, rgb, top_of
from treespecies_app.core.crowns import Crowns
from treespecies_app.core.errors import Refusal
from treespecies_app.core.feature_titles import feature_title
from treespecies_app.core.frame import Bounds
from treespecies_app.core.progress import Progress
from treespecies_app.gui.map import tile_layer
from treespecies_app.gui.map.colouring import FEATURE, MODES, colour_crowns
from treespecies_app.gui.map.scales import rgba
from treespecies_app.gui.map.view import MapView
from treespecies_app.gui.theme import LIGHT
from treespecies_app.project.crown_table import crown_table, map_colours
from treespecies_app.project.project import Project


def show_only(view, *layers):
    view.legend.setChecked(False)
    for layer in view.stack.listed:
        view.stack.show(layer, layer in layers)
        layer.setOpacity(1)


def colours_at(picture, viewport, x, y):
    across, down = viewport.pixels_of(np.asarray(x), np.asarray(y))
    return pixels(picture)[down.astype(int), across.astype(int)]


def species_colours(project, rows):
    palette = map_colours(project)
    return np.array([rgb(palette[name]) for name in crown_table(project, rows)["species"]])


def share_in_their_colour(project, picture, viewport):
    rows = large_central_crowns(project.crowns)
    found = colours_at(picture, viewport, project.crowns.x[rows], project.crowns.y[rows])
    return is_tinted(found, species_colours(project, rows), pixels(picture)[1, 1]).mean()


def is_tinted(found, colours, ground):
    """Fills are translucent: each lies on the way from the ground's colour to its own."""
    moved, way = found - ground, colours - ground
    share = (moved * way).sum(axis=-1, keepdims=True) / (way**2).sum(axis=-1, keepdims=True)
    return (np.abs(moved - share * way).max(axis=-1) < 3) & (share[..., 0] > 0.15)


@pytest.mark.parametrize("zoom", [1, 0.1], ids=["outlines", "dots"])
def test_crowns_are_painted_in_place_in_the_colour_of_their_species(project, view, rest, zoom):
    show_only(view, view.stack.crowns)
    view.canvas.zoom(zoom)
    assert share_in_their_colour(project, rest(view).canvas, view.canvas.visible()) > 0.9


def test_a_new_label_recolours_its_crown(project, view, rest):
    show_only(view, view.stack.crowns)
    row = large_central_crowns(project.crowns)[0]
    project.edit.label([row], "Yew")
    found = colours_at(rest(view).canvas, view.canvas.visible(), *top_of(project.crowns, row))
    assert is_tinted(found, rgb(project.labels.colours["Yew"]), pixels(view.canvas)[1, 1])
    assert "Yew" in view.stack.legend[0].colours
    patched = pixels(view.canvas)
    for step in (50, -50):
        view.canvas.pan(step, 0)
        rest(view)
    assert (np.abs(pixels(view.canvas) - patched) > 40).sum() < 20


def test_every_colouring_agrees_with_the_export(project):
    project.edit.set_verdict(project.labels.rows[:5], "exclude")
    project.edit.label(project.labels.rows[5:10], "Yew")
    project.edit.rename_species("Spruce", "Norway spruce")
    project.edit.rename_species("Fir", "Pine")
    rows, feature = np.arange(len(project.crowns)), project.feature_names[3]
    table = crown_table(project, rows) | {FEATURE + feature: project.feature(feature)}
    for mode in ("species", "label", "predicted"):
        expected = rgba(map_colours(project).get(name, "") for name in table[mode])
        assert np.array_equal(colour_crowns(project, mode).colours(rows), expected)
    for mode in ("confidence", "suspicion", "height", FEATURE + feature):
        values = colour_crowns(project, mode).values(rows)
        assert np.isfinite(values).any()
        assert np.allclose(values, table[mode], equal_nan=True)


def test_the_list_offers_every_feature_and_changes_the_legend(project, view, rest):
    assert view.colours.count() == len(MODES) + 1 + len(project.feature_names)
    before = pixels(view.canvas)
    view.colours.setFocus()
    QTest.keyClick(view.colours, Qt.Key.Key_End)
    assert rest(view).stack.legend[0].title == feature_title(project.feature_names[-1])
    assert (pixels(view.canvas) != before).any(axis=2).mean() > 0.3
    shown = QStyleOptionComboBox()
    view.colours.initStyleOption(shown)
    assert shown.currentText.endswith("…")
    assert view.colours.currentText().startswith(shown.currentText[:-1])


def test_the_canopy_layer_shows_the_heights_where_they_are(project, view, rest):
    show_only(view, view.stack.canopy)
    x, y = (
        np.random.default_rng(0).uniform(10, 50, (2, 300)) + np.c_[list(project.survey.bounds[:2])]
    )
    heights = project.survey.raster("chm", project.survey.bounds, 1e6).at(x, y)
    lightness = colours_at(rest(view).canvas, view.canvas.visible(), x, y).sum(axis=1)
    assert np.corrcoef(heights, lightness)[0, 1] > 0.95


def test_each_layer_can_be_switched_and_faded_from_the_menu(view, rest, project):
    project.configure(settings={"stand_grid": 30})
    show_only(view)
    view.canvas.zoom(1.5)
    bare, menu = pixels(rest(view).canvas), view.layer_menu
    menu.popup(view.mapToGlobal(QPoint(0, 0)))
    for layer in view.stack.listed:
        if layer.title == "Area":  # the project maps all of its survey
            continue
        box = menu.boxes[layer]
        QTest.mouseClick(box, LEFT, pos=QPoint(8, box.height() // 2))
        full = np.abs(pixels(rest(view).canvas) - bare).sum()
        for _ in range(10):
            QTest.keyClick(menu.sliders[layer], Qt.Key.Key_PageDown)
        assert 0 < np.abs(pixels(view.canvas) - bare).sum() < full / 5, layer.title
        QTest.mouseClick(box, LEFT, pos=QPoint(8, box.height() // 2))
    menu.close()
    assert np.array_equal(pixels(rest(view).canvas), bare)


def test_other_bands_change_the_imagery(project, view, rest):
    show_only(view)
    view.set_bands(project.imagery.sources[0], (2, 2, 2))
    middle = pixels(rest(view).canvas)[200:400, 200:400]
    assert middle.std() > 10
    assert not np.ptp(middle, axis=2).any()


def test_the_preview_follows_the_settings_and_leaves_the_project_alone(project, view, rest):
    before, survey, counts = pixels(view.canvas), project.survey, []
    for window in ("2:1.5, 30:2", "2:10, 30:14"):
        view.preview(replace(project.settings.crowns, top_window=window))
        counts.append(int(rest(view).overlay.note.split()[1]))
    assert counts[0] > 2 * counts[1] > 0
    assert (pixels(view.canvas) != before).any(axis=2).mean() > 0.3
    view.preview(None)
    assert np.array_equal(pixels(rest(view).canvas), before)
    assert project.survey is survey


def test_the_png_holds_the_view_at_print_size(project, view, tmp_path):
    show_only(view, view.stack.crowns)
    path = tmp_path / "new folder" / "map.png"
    view.to_print().save(path, Progress())
    image, seen = QImage(str(path)), view.canvas.visible()
    assert image.width() == 2400
    printed = replace(seen, pixel=seen.pixel * seen.width / image.width())
    assert share_in_their_colour(project, image, printed) > 0.9
    with pytest.raises(Refusal, match="cannot be written"):
        view.to_print().save(path / "map.png", Progress())


def test_the_map_fills_in_as_tiles_finish(session, demo_project, tmp_path, show, rest, monkeypatch):
    monkeypatch.setattr(tile_layer, "MOST_PIXELS", 200_000)
    session.set_project(Project.create(tmp_path / "new"))
    view, survey, covered = show(MapView(session)), demo_project.survey, []
    west, south, east, north = survey.bounds
    for left in np.linspace(west, east, 4)[:-1]:
        box = Bounds(left, south, left + (east - west) / 3, north)
        rows = np.flatnonzero(box.contains(survey.crowns.x, survey.crowns.y))
        session.tile_done.emit(survey.crowns.take(rows), survey.raster("chm", box, 1e6))
        covered.append((pixels(rest(view).canvas) != rgb(LIGHT.canvas)).any(axis=2).mean())
    assert 0.1 < covered[0] < covered[1] < covered[2]
    assert shapely.box(*view.bounds).contains(shapely.box(*survey.bounds))
    assert sum(p.image.width() * p.image.height() for p in view.stack.tiles.pictures) <= 200_000
    session.start("Finding crowns", lambda progress: None)
    assert not rest(view).stack.tiles.pictures


def test_a_first_tile_leaves_the_field_trees_in_view(session, demo_project, tmp_path, show, rest):
    project, survey = Project.create(tmp_path / "new"), demo_project.survey
    project.configure(demo_project.inputs)
    session.set_project(project)
    view, corner = show(MapView(session)), Bounds(*survey.bounds[:2], *survey.bounds[:2]).grown(3)
    session.tile_done.emit(Crowns.empty(), survey.raster("chm", corner, 1e6))
    assert rest(view).stack.tiles.pictures
    assert view.bounds.contains(project.field.x, project.field.y).all()


def test_closing_the_project_empties_the_map(session, view, mouse, rest):
    session.select([1])
    mouse.press(Qt.Key.Key_D)
    mouse.click(top_of(session.project.crowns, 40))
    session.set_project(None)
    assert (pixels(rest(view).canvas) == rgb(LIGHT.canvas)).all(axis=2).mean() > 0.9
    mouse.click(view.canvas.visible().place_at(100, 100))
    mouse.scroll(view.canvas.visible().place_at(100, 100), 1)
    assert view.canvas.tool is view.tools.first


@pytest.mark.parametrize("pixel", [5, 0.1, 0.005])
def test_a_changed_layer_reaches_the_screen_at_any_zoom(project, view, rest, qtbot, pixel):
    view.canvas.look_at((project.crowns.x[0], project.crowns.y[0]), pixel)
    rest(view)
    frames = []
    view.canvas.decorations.append(lambda *_: frames.append(pixel))
    view.stack.crowns.update()
    qtbot.waitUntil(lambda: bool(frames))
