import rasterio
from scipy import ndimage

from tests.gui.user import words_in
from tests.survey.test_rasters_and_photographs import domes, write_tif
from treespecies_app.gui.shell.crowns_page import CrownsPage


def crowns_page(user):
    user.go_to_step("Crowns")
    user.settle()
    return user.window.findChild(CrownsPage)


def test_the_3d_view_shows_the_surface_of_a_canopy_raster(user, tmp_path):
    heights = domes(1.0)
    user.drop(write_tif(tmp_path / "plot_chm.tif", heights, 1.0))
    user.accept()
    user.settle()
    user.press("F5")
    user.settle()
    cloud = user.bench.workspace.cloud
    user.wait_until(lambda: cloud.display is not None)
    view = cloud.display.cloud.view
    assert cloud.isVisible() and set(view.crown) == set(range(-1, 9))
    assert abs(view.height.max() - heights.max()) < 0.1


def test_a_dropped_canopy_raster_gives_crowns_that_can_be_taught(user, tmp_path):
    user.drop(write_tif(tmp_path / "plot_chm.tif", domes(1.0), 1.0))
    user.accept()
    user.settle()
    user.press("F5")
    user.settle()
    assert len(user.project.crowns) == 9
    assert not user.bench.results.isTabVisible(user.bench.results.titles.index("Experiments"))
    page = crowns_page(user)
    assert page.more_trees.isVisible() and not page.rules.isVisible()
    page.more_trees.slider.setValue(3)
    assert user.project.settings.crowns.more_trees == 0.3
    user.click(page.teaching.header)
    user.session.select(range(7))
    user.settle()
    user.click(page.teaching.mark)
    user.settle()
    user.click(page.teaching.teach)
    user.settle()
    assert "7 crowns marked" in words_in(page)
    assert "on 7 examples" in words_in(page)
    user.session.select([])
    user.click(page.teaching.show_all)
    assert user.session.selection.tolist() == list(range(7))


def test_a_photograph_alone_previews_fewer_and_more_trees(user, demo_folder, tmp_path):
    with rasterio.open(demo_folder / "simulated-forest" / "simulated_image.tif") as file:
        rgb = ndimage.zoom(file.read([4, 3, 1]).astype(float), (1, 2, 2), order=1)
        place = file.crs, file.bounds.left, file.bounds.top
    user.drop(write_tif(tmp_path / "ortho.tif", rgb, 0.25, *place))
    user.accept()
    user.settle()
    assert not user.bench.workspace.cloud.isVisible()
    user.press("F5")
    user.settle()
    page, overlay, survey = crowns_page(user), user.bench.workspace.map.overlay, user.project.survey
    assert page.preview.isEnabled()
    counts = []
    for step in (-8, 8):
        page.more_trees.slider.setValue(step)
        user.settle()
        counts.append(int(overlay.note.split()[1]))
    assert counts[0] < counts[1]
    assert user.project.survey is survey
    user.click(page.preview)
    user.settle()
    assert "Preview" not in overlay.note


def test_crowns_grown_by_the_rules_stay_until_the_offer_is_taken(demo_user):
    user = demo_user
    user.session.configure({"segmenter": "rules"})
    user.session.update("crowns")
    page = crowns_page(user)
    assert page.rules.isVisible() and not page.more_trees.isVisible()
    assert user.project.survey.plan.segmenter == "watershed"
    user.click(page.use_network)
    user.settle()
    assert user.project.survey.plan.segmenter == "learned"
    assert not page.use_network.isVisible()
