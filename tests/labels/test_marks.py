from tests.crowns import round_crowns
from treespecies_app.labels.annotations import place_annotations
from treespecies_app.samples.locate import Locator

TWO = round_crowns((0, 0, 2, 20), (4, 0, 2, 18))


def mark_on(row, **said):
    return {"x": TWO.x[row], "y": TWO.y[row], "crown": int(TWO.keys[row]), **said}


def test_a_label_follows_its_place_to_a_new_crown():
    moved = round_crowns((-9, 5, 1, 9), (4.5, 0.5, 2, 18))
    assert place_annotations({"a": mark_on(1, species="fir")}, Locator(moved)) == ({1: "a"}, [])


def test_a_label_without_a_crown_is_listed():
    in_force, orphans = place_annotations({"a": mark_on(1, species="fir")}, Locator(TWO.take([0])))
    assert in_force == {}
    assert [(item.key, item.x, item.what) for item in orphans] == [("a", 4, "the label fir")]


def test_of_two_labels_in_one_crown_the_nearer_holds_and_a_different_one_is_listed():
    merged = Locator(round_crowns((3, 0, 5, 20)))
    marks = {"a": mark_on(0, species="fir"), "b": mark_on(1, species="elm")}
    in_force, orphans = place_annotations(marks, merged)
    assert (in_force, [item.key for item in orphans]) == ({0: "b"}, ["a"])
    assert place_annotations({**marks, "a": mark_on(0, species="elm")}, merged) == ({0: "b"}, [])


def test_a_label_stays_on_its_own_crown_where_crowns_overlap():
    overlapping = round_crowns((0, 0, 9, 20), (4, 0, 9, 18))
    marks = {"a": mark_on(0, species="fir"), "b": mark_on(1, species="elm")}
    assert place_annotations(marks, Locator(overlapping)) == ({0: "a", 1: "b"}, [])
