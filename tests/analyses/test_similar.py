import numpy as np
import pytest

from treespecies_app.analyses.listing import Listing, Query, list_crowns
from treespecies_app.analyses.places import separate_areas
from treespecies_app.analyses.preview import accept_predictions, model_predictions, preview
from treespecies_app.core.crowns import Crowns
from treespecies_app.core.errors import Refusal
from treespecies_app.core.feature_titles import feature_title
from treespecies_app.core.progress import Progress
from treespecies_app.core.table import FeatureTable
from treespecies_app.models.quick import quick_prediction
from treespecies_app.models.similarity import Embedding, find_groups
from treespecies_app.project.crown_table import crown_table
from treespecies_app.workflow.automatic_training import train_automatically


def unlabelled(project):
    return np.setdiff1d(np.arange(len(project.crowns)), project.labels.rows)


def listed(project, **query):
    return list_crowns(project, model_predictions(project), Query(**query), Progress())


def test_clusters_are_found_and_learnt_despite_gaps_and_outliers():
    random, kind = np.random.default_rng(0), np.arange(300) % 3
    values = random.normal(size=(3, 20))[kind] * 2 + random.normal(size=(300, 20))
    values[:, 0], values[:, 1], values[::7, 2], values[5, 3], values[6, 4] = (
        1,
        np.nan,
        np.nan,
        np.inf,
        1e9,
    )
    table = FeatureTable.of("set", [f"f{n}" for n in range(20)], values)
    scores = Embedding.fit(table).apply(table.values)
    group, _ = find_groups(scores, 6)
    assert all(len(set(kind[group == number])) == 1 for number in set(group))
    predicted, confidence = quick_prediction(scores, np.arange(3), kind[:3])
    assert (predicted == kind).mean() > 0.98
    assert quick_prediction(scores, np.arange(3), kind[:3], [(0, 9)])[0][9] != predicted[9] == 0
    assert ((confidence > 1 / 3) & (confidence <= 1)).all()


def test_a_page_holds_one_section_and_the_surest_comes_first():
    sections, confidence = np.array([0, 0, 0, 1, 1]), np.array([0.7, 0.6, 0.6, 0.9, 0.9])
    assert Listing(np.arange(5), sections).pages(2).tolist() == [[0, 2], [3, 5], [2, 3]]
    pages = Listing(np.arange(5), sections, ("a", "b"), confidence).pages(2)
    assert pages.tolist() == [[3, 5], [0, 2], [2, 3]]


def test_among_unsure_pages_a_short_one_is_not_first_for_its_shortness():
    confidence = np.array([0.45, 0.44, 0.42, 0.4, 0.35])
    pages = Listing(np.arange(5), np.zeros(5, int), ("a",), confidence).pages(4)
    assert pages.tolist() == [[0, 4], [4, 5]]


def test_filters_and_order_agree_with_the_exported_fields(demo_project):
    table = crown_table(demo_project, np.arange(len(demo_project.crowns)))
    limits = {"confidence": (0.5, 1), "height": (15, 120)}
    found = listed(
        demo_project, which="unlabelled", species="Spruce", limits=limits, order="height"
    )
    wanted = (table["label"] == "") & (table["predicted"] == "Spruce")
    wanted &= (table["confidence"] >= 0.5) & (table["height"] >= 15)
    assert sorted(found.rows) == np.flatnonzero(wanted).tolist() != []
    assert (np.diff(table["height"][found.rows]) >= 0).all()


def test_crowns_like_a_beech_are_mostly_beeches(demo_project):
    labels = demo_project.labels
    keys = demo_project.crowns.keys[labels.rows[labels.given == "Beech"][:3]]
    rows = listed(demo_project, which="labelled", order="likeness", examples=tuple(keys)).rows
    assert (labels.given[labels.positions_of(rows[3:9])] == "Beech").mean() > 0.6


def test_the_preview_lasts_until_the_model_has_caught_up_and_runs_do_not_pile_up(demo_project):
    project, own = demo_project, demo_project.run
    project.configure(settings={"model": "bayes-mean"})
    for row in unlabelled(project)[:4]:
        assert preview(project, Progress()) is None
        project.edit.label([row], "Spruce")
        assert "Spruce" in preview(project, Progress()).classes
        train_automatically(project, Progress())
    assert len(project.runs) == len(list(own.folder.parent.iterdir())) == 4
    assert project.runs[0] is own


def test_the_prediction_of_a_group_is_no_label(demo_project):
    demo_project.edit.group_species(["Spruce", "Fir"], "Conifers")
    shown, rows = model_predictions(demo_project), unlabelled(demo_project)[:1]
    shown.classes[shown.number[rows[0]]] = "Conifers"
    with pytest.raises(Refusal, match="group of species"):
        accept_predictions(demo_project, rows, shown)


def test_only_scattered_plots_are_separate_areas(demo_project):
    crowns = demo_project.crowns
    assert separate_areas(crowns) == []
    few = crowns.take(np.arange(20))
    far = Crowns(few.keys, few.x + 3000, few.y + 3000, few.height, few.area, few.outlines)
    first, second = separate_areas(Crowns.concatenate([far, crowns]))
    assert first.contains(crowns.x, crowns.y).all() and second.contains(far.x, far.y).all()


def test_features_have_plain_and_distinct_names(demo_project):
    titles = list(map(feature_title, demo_project.feature_names))
    assert len(set(titles)) == len(titles)
    assert feature_title("zq5") == "Height with 5 % of returns below"
    assert feature_title("p3th") == "Share of third returns"
