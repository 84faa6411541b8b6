from tests.gui.user import words_in
from tests.survey.test_rasters_and_photographs import domes, write_tif
from treespecies_app.gui.shell.crowns_page import CrownsPage


def crowns_page(user):
    user.go_to_step("Crowns")
    user.settle()
    return user.window.findChild(CrownsPage)


def test_a_dropped_canopy_raster_gives_crowns_that_can_be_taught(user, tmp_path):
    user.drop(write_tif(tmp_path / "plot_chm.tif", domes(1.0), 1.0))
    user.accept()
    user.settle()
    user.press("F5")
    user.settle()
    assert len(user.project.crowns) == 9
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
