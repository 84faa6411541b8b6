import csv
from dataclasses import replace

import pytest
import rasterio

from tests.imagery.test_fusion import shrink_forests
from tests.imagery.test_step import altered_image
from treespecies_app.gui.imagery.panel import ImageryPanel


@pytest.fixture
def panel(demo_session, show, settle):
    panel = show(ImageryPanel(demo_session), 810, 235)
    settle()
    return panel


def pick(choice, text):
    choice.setCurrentText(text)
    choice.activated.emit(choice.currentIndex())


def test_the_band_picker_offers_true_and_false_colour_and_any_band(panel, demo_session):
    chosen, picker = [], panel.picker
    panel.bands_chosen.connect(lambda *choice: chosen.append(choice))
    assert picker.preset.currentText() == "True colour"
    pick(picker.preset, "False colour (near infrared)")
    source, bands = chosen[-1]
    wavelengths = demo_session.project.imagery.images[source].wavelengths
    assert [wavelengths[band] for band in bands] == pytest.approx([840, 660, 550], abs=45)
    pick(picker.channels[2], picker.channels[2].itemText(0))
    assert (chosen[-1][1], picker.preset.currentText()) == ((*bands[:2], 0), "Own choice")


def test_spectra_follow_the_species_and_the_selection(panel, demo_session, settle):
    chart, classes = panel.spectra.chart, list(demo_session.project.labels.classes)
    assert [line.name for line in chart.lines] == classes
    demo_session.select([4, 9])
    panel.spectra.normalised.setChecked(True)
    assert not panel.spectra.save.isEnabled()
    settle()
    assert panel.spectra.save.isEnabled()
    assert [line.name for line in chart.lines] == [*classes, "Crown 5", "Crown 10"]
    assert [line.values.mean() for line in chart.lines] == pytest.approx([1] * len(chart.lines))
    drawn = len(chart.plot.plotItem.items)
    chart.legend.setCurrentRow(0)
    assert len(chart.plot.plotItem.items) == drawn + 1


def test_a_shift_is_offered_and_can_be_taken_back(panel, demo_session, settle, tmp_path):
    project, offer = demo_session.project, panel.shift
    assert not offer.apply.isVisible()
    project.configure(
        replace(project.inputs, images=(altered_image(project, tmp_path / "a.tif", 3),))
    )
    demo_session.update("crowns")
    settle()
    assert "west" in offer.verdict.text() and offer.apply.isVisible()
    offer.apply.click()
    settle()
    assert project.imagery.images["multi"].shift == pytest.approx((-3, 0), abs=0.3)
    offer.apply.click()
    settle()
    assert project.imagery.images["multi"].shift == (0, 0)


def test_the_image_is_put_on_the_map(demo_user):
    layer = demo_user.bench.workspace.map.stack.image
    assert layer.isVisible()
    demo_user.bench.workspace.map.stack.show(layer, False)
    demo_user.click(demo_user.go_to_results("Imagery").on_map)
    demo_user.settle()
    assert layer.isVisible()


def saved_by(user, button, path):
    user.click(button)
    user.choose_file(path)
    user.settle()
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_spectra_and_experiments_are_saved_as_shown(demo_user, tmp_path):
    user = demo_user
    panel = user.go_to_results("Imagery")
    lines = saved_by(user, panel.spectra.save, tmp_path / "spectra.csv")
    first = panel.spectra.chart.lines[0]
    means = [float(line["mean"]) for line in lines if line["name"] == first.name]
    assert means == pytest.approx(first.values, rel=1e-4)

    found = {}
    for page in (panel.curve, panel.splits):
        panel.pages.setCurrentWidget(page.parentWidget())
        for field in page.options:
            field.setValue(2)
        assert not page.save_button.isEnabled()
        user.click(page.start)
        user.settle()
        found[page] = saved_by(user, page.save_button, tmp_path / f"{page.title}.csv")
    first = panel.curve.chart.lines[0]
    shares = [100 * float(line[f"{first.name}_mean"]) for line in found[panel.curve]]
    assert shares == pytest.approx(first.values, abs=0.01)
    assert [len(line.values) for line in panel.curve.chart.lines] == [2] * 4
    titles = [cells[0] for cells in panel.splits.table.texts()]
    assert titles[0] == "Bands"
    assert [line["features"] for line in found[panel.splits]] == titles


def test_a_fusion_run_offers_its_pixel_map(demo_user, monkeypatch, tmp_path):
    user = demo_user
    shrink_forests(monkeypatch)
    user.session.configure({"model": "fusion", "folds": 2})
    user.press("F5")
    user.settle()
    user.click(user.go_to_results("Imagery").pixel_map)
    user.choose_file(tmp_path / "pixels.tif")
    user.settle()
    with rasterio.open(tmp_path / "pixels.tif") as image:
        assert image.read(1).any()
        assert image.tags(1)["CLASS_1"] == user.project.run.classes[0]


def test_without_an_image_the_panel_says_how_to_add_one(panel, demo_session, settle):
    assert not panel.pixel_map.isEnabled()
    demo_session.set_project(None)
    settle()
    assert not panel.picker.isVisible() and not panel.pages.isTabEnabled(0)
