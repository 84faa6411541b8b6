from dataclasses import replace

import numpy as np
import pytest

from tests.models.trees import NAMES, make_trees, table_of, trained
from treespecies_app.core.errors import Cancelled, Refusal
from treespecies_app.core.learning import CrownData, MatchEvidence, TrainingSet
from treespecies_app.core.pixels import CrownPixels
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.model import ModelSettings
from treespecies_app.models import forest
from treespecies_app.models.pixel import fusion_training, selection
from treespecies_app.models.registry import MODELS
from treespecies_app.models.training import train

OF_FEATURES = [entry.name for entry in MODELS if entry.needs != "pixels"]
UNLIKE_MODELS = ["auto", "wsvm-kmeans", "wsvm-unlabeled"]


@pytest.fixture(autouse=True)
def small_forests(monkeypatch):
    monkeypatch.setattr(forest, "_TREES", 50)
    monkeypatch.setattr(forest, "_LIGHT_TREES", 50)


def with_values(samples, values):
    return replace(samples, data=CrownData(table_of(values)))


@pytest.mark.parametrize("name", OF_FEATURES)
def test_every_model_learns_classes_that_are_apart(name):
    model, evaluation, _ = trained(make_trees(apart=5), model=name)
    fresh = make_trees(apart=5, seed=1)
    found = model.predict(fresh.data)
    assert evaluation.accuracy.mean_class.value > 0.8
    assert np.mean(NAMES[found.predicted] == fresh.labels) > 0.85
    assert found.probabilities.sum(axis=1) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("name", OF_FEATURES)
def test_shuffled_labels_score_at_chance(name):
    # With as many features as these, any leak of the test fold into fitting would show.
    samples = make_trees((50, 50, 50))
    noise = np.random.default_rng(1).normal(size=(150, 60))
    shuffled = replace(
        with_values(samples, np.hstack([samples.data.features.values, noise])),
        labels=np.random.default_rng(2).permutation(samples.labels),
    )
    assert trained(shuffled, model=name)[1].accuracy.mean_class.value == pytest.approx(
        1 / 3, abs=0.11
    )


@pytest.mark.parametrize("name", ["auto", "bayes-pixel", "fusion"])
def test_shuffled_labels_score_at_chance_with_pixels(name, demo_project, monkeypatch):
    for part in ("_TREES", "_RANKING_TREES", "_CANDIDATES"):
        monkeypatch.setattr(selection, part, 2)
    monkeypatch.setattr(fusion_training, "TREES", 20)
    monkeypatch.setattr(fusion_training, "_SAMPLE", 300)
    data = demo_project.crown_data(np.arange(len(demo_project.crowns)), with_pixels=True)
    labels = NAMES[np.random.default_rng(0).permutation(len(data)) % 3]
    model, evaluation, _ = trained(TrainingSet(data, labels), model=name, folds=2)
    assert model.needs_pixels
    assert evaluation.accuracy.mean_class.value == pytest.approx(1 / 3, abs=0.12)


def test_a_folds_answers_do_not_depend_on_its_own_labels():
    samples = make_trees(apart=1.5, plots=3)
    first = samples.groups == "plot 0"
    changed = replace(samples, labels=np.where(first, np.roll(samples.labels, 3), samples.labels))
    before, after = (trained(each, model="auto")[1].samples for each in (samples, changed))
    assert before.confidence[first] == pytest.approx(after.confidence[first])
    assert before.confidence[~first] != pytest.approx(after.confidence[~first])


def test_workers_do_not_change_the_result():
    samples = make_trees((80, 40, 120), apart=1)  # enough to be shared among threads
    one, three = (trained(samples, workers, model="auto")[1] for workers in (1, 3))
    assert one.samples.confidence.tolist() == three.samples.confidence.tolist()


def test_excluding_the_hard_cases_does_not_raise_the_reported_accuracy():
    samples = make_trees((60, 40, 60), apart=1.5)
    before = trained(samples)[1]
    excluded = before.samples.predicted != samples.labels
    after = trained(replace(samples, excluded=excluded))[1]
    assert after.accuracy.confusion.sum() == 160
    assert after.accuracy.overall.value < before.accuracy.overall.value + 0.05
    assert after.accuracy_kept.overall.value > before.accuracy.overall.value + 0.15
    assert (after.samples.weight[excluded] == 0).all()


def test_a_separate_test_set_is_scored_and_never_learnt():
    samples, test = make_trees(apart=6), np.arange(90) < 20
    labels = np.where(test, "Larch", samples.labels)
    model, evaluation, _ = trained(replace(samples, labels=labels, test=test))
    assert "Larch" not in model.classes
    assert (evaluation.accuracy.confusion.sum(), evaluation.accuracy.overall.value) == (20, 0)
    assert np.mean(evaluation.samples.predicted == samples.labels) > 0.9


def test_trees_in_both_the_training_and_the_test_set_give_a_warning():
    samples = replace(make_trees(), test=np.arange(90) < 20)
    values = samples.data.features.values.copy()
    values[:3] = values[-3:]
    assert "test crowns" not in trained(samples)[2]
    assert "3 of the 20 test crowns" in trained(with_values(samples, values))[2]


@pytest.mark.parametrize("name", ["auto", "wsvm-class"])
def test_balance_and_a_class_weight_move_the_rare_species(name):
    samples, crowns = (
        make_trees((100, 15, 100), apart=1.2),
        make_trees((300, 300, 300), 1.2, seed=1),
    )

    def firs(**settings):
        model = trained(samples, model=name, folds=2, **settings)[0]
        return np.sum(model.predict(crowns.data).predicted == 1)

    common = firs(balance=0.0, goal="overall")
    assert firs(balance=1.0, goal="mean-class") > common + 80
    assert firs(balance=0.0, goal="mean-class", class_weights="Fir=8") > common + 80


def test_auto_serves_the_goal_with_calibrated_probabilities():
    samples = make_trees((300, 40, 300), apart=1.3)
    crowns = make_trees((3000, 400, 3000), apart=1.3, seed=1)
    truth = np.searchsorted(NAMES, crowns.labels)
    overall, by_class = (
        trained(samples, model="auto", goal=goal, folds=2)[0].predict(crowns.data)
        for goal in ("overall", "mean-class")
    )
    assert np.mean(overall.predicted == truth) > np.mean(by_class.predicted == truth) + 0.03
    assert (
        np.mean(by_class.predicted[truth == 1] == 1)
        > np.mean(overall.predicted[truth == 1] == 1) + 0.3
    )
    confidence, right = overall.probabilities.max(axis=1), overall.predicted == truth
    for part in np.array_split(np.argsort(confidence), 4):
        assert right[part].mean() == pytest.approx(confidence[part].mean(), abs=0.07)


def test_crowns_unlike_the_training_are_marked():
    model, crowns = trained(make_trees())[0], make_trees(seed=1).data.features.values.copy()
    crowns[:4, 3] += 30
    crowns[4, 1:] = np.nan
    novel = model.predict(CrownData(table_of(crowns))).novel
    assert novel[:5].all()
    assert novel[5:].mean() < 0.05


def test_a_swapped_label_is_suspected_with_a_reason_and_a_suggestion():
    samples = make_trees(apart=6)
    row = int(np.flatnonzero(samples.labels == "Spruce")[0])
    samples.labels[row] = "Beech"
    scores = trained(samples, model="auto")[1].samples
    assert np.argmax(scores.suspicion) == row
    assert scores.suspicion[row] > 0.5 > np.median(scores.suspicion) * 10
    assert scores.suggested[row] == "Spruce"
    assert scores.reason[row].startswith("Looks like Spruce")


def test_a_poor_match_raises_the_suspicion():
    samples, rows = make_trees(), np.arange(90)
    evidence = MatchEvidence(
        np.where(rows == 0, 6.0, 1.0),
        np.where(rows == 1, -12.0, np.nan),
        np.full(90, 25.0),
        (rows == 2) * 2,
    )
    plain, matched = (trained(replace(samples, evidence=e))[1].samples for e in (None, evidence))
    assert (matched.suspicion[:3] > plain.suspicion[:3]).all()
    assert matched.suspicion[3:] == pytest.approx(plain.suspicion[3:])
    for reason, words in zip(
        matched.reason, ("6.0 m from", "12.0 m shorter", "2 stems"), strict=False
    ):
        assert words in reason


@pytest.mark.parametrize("name", UNLIKE_MODELS)
def test_a_class_of_one_tree_gives_a_result_with_a_warning(name):
    samples = make_trees((20, 1, 20))
    model, evaluation, warnings = trained(samples, model=name)
    fir = samples.labels == "Fir"
    assert "Fir (1)" in warnings
    assert "Fir" in model.classes
    assert np.isnan(evaluation.samples.suspicion).tolist() == fir.tolist()
    assert "Too few" in evaluation.samples.reason[fir][0]


@pytest.mark.parametrize("name", UNLIKE_MODELS)
@pytest.mark.parametrize("counts", [(1, 1), (2, 1), (9, 1), (2, 2, 2)])
def test_the_smallest_training_sets_give_a_usable_model(name, counts):
    model, evaluation, warnings = trained(make_trees(counts), model=name)
    assert np.isfinite(model.predict(make_trees().data).probabilities).all()
    assert (evaluation.accuracy is None) == (sum(counts) < 6)
    assert "Too few" in warnings


@pytest.mark.parametrize("name", UNLIKE_MODELS)
def test_constant_empty_and_infinite_features_give_a_result_with_warnings(name):
    samples = make_trees(apart=5)
    values = samples.data.features.values.copy()
    values[:, 2], values[:, 3] = 7, np.nan
    values[:4, 4] = np.inf, -np.inf, 3e38, -3e38
    values[10] = np.nan
    model, evaluation, warnings = trained(with_values(samples, values), model=name)
    assert model.feature_names == ("f0", "f1", "f4")
    assert "left out: F2; F3" in warnings
    assert "treated as missing in: F4" in warnings
    assert evaluation.accuracy.overall.value > 0.8


@pytest.mark.parametrize(
    ("change", "settings", "words"),
    [
        (
            lambda s: replace(s, labels=np.full(90, "Fir", object)),
            {},
            "All labelled crowns are Fir",
        ),
        (lambda s: replace(s, excluded=s.labels != "Fir"), {}, "nothing to tell apart"),
        (lambda s: with_values(s, np.ones((90, 3))), {}, "constant or empty"),
        (lambda s: s, {"feature_sets": "height"}, "Choose from signal, noise"),
        (lambda s: s, {"model": "bayes-pixel"}, "image pixels"),
        (lambda s: s, {"model": "oracle"}, "no such classifier"),
    ],
)
def test_what_cannot_be_learnt_is_refused(change, settings, words):
    with pytest.raises(Refusal, match=words):
        trained(change(make_trees()), **settings)


def test_more_than_a_hundred_classes_are_refused():
    labels = np.array([str(number) for number in range(101)], object)
    with pytest.raises(Refusal, match="limit is 100"):
        trained(TrainingSet(CrownData(table_of(np.eye(101))), labels))


def test_only_the_chosen_sets_are_learnt_from_and_an_svm_reads_no_pixels():
    samples = make_trees()
    pixels = {"hsi": CrownPixels(np.zeros((90, 8), np.float32), np.arange(91))}
    model = trained(
        replace(samples, data=replace(samples.data, pixels=pixels)), feature_sets="noise"
    )[0]
    assert (model.feature_names, model.needs_pixels) == (("f2", "f3", "f4"), False)


def test_training_can_be_cancelled():
    progress = Progress(on_step=lambda stage, done, total: done and progress.cancel())
    with pytest.raises(Cancelled):
        train(make_trees(), ModelSettings(model="svm"), progress)
