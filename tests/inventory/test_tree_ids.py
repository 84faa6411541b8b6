import shutil
from dataclasses import replace

import numpy as np
import pyogrio
import pytest

from tests.crowns import round_crowns
from treespecies_app.cli.main import main
from treespecies_app.core.errors import Refusal
from treespecies_app.inventory.tree_ids import Register, id_texts, number_of_id, register_crowns
from treespecies_app.project.crown_table import crown_table
from treespecies_app.project.finding import find_crowns
from treespecies_app.project.project import Project


def ids_by_x(register, count):
    return dict(zip(register.x[:count].tolist(), id_texts(register.number[:count]), strict=True))


def ids_by_place(project):
    table = crown_table(project, np.arange(len(project.crowns)))
    return dict(zip(zip(table["x"], table["y"], strict=True), table["tree_uid"], strict=True))


def test_an_id_follows_its_tree_and_is_never_given_to_another():
    crowns = round_crowns(*((x, 0, 2, 20) for x in (0, 10, 20, 30)))
    first = register_crowns(Register.empty(), crowns)
    changed = round_crowns((0, 0, 3, 20), (11, 0, 2, 19), (20.5, 0, 2, 5), (34, 0, 2, 20))
    second = register_crowns(first, changed)
    before, after = ids_by_x(first, 4), ids_by_x(second, 4)
    assert (after[0], after[11]) == (before[0], before[10])
    assert not {after[20.5], after[34]} & set(before.values())
    assert ids_by_x(register_crowns(second, crowns), 4) == before


def test_an_id_stays_with_the_outline_when_the_top_jumps():
    crown = round_crowns((0, 0, 3, 20))
    first = register_crowns(Register.empty(), replace(crown, x=crown.x - 2))
    assert register_crowns(first, replace(crown, x=crown.x + 2)).number == first.number


def test_crowns_that_share_a_top_keep_their_own_ids():
    crowns = round_crowns((0, 0, 2, 20), (0, 0, 5, 20))
    first = register_crowns(Register.empty(), crowns)
    swapped = register_crowns(first, crowns.take(np.array([1, 0])))
    assert first.number[0] != first.number[1]
    assert swapped.number.tolist() == first.number[::-1].tolist()


def test_ids_are_read_as_a_crew_might_write_them():
    number = number_of_id("K0F-1QX2")
    assert id_texts(np.array([number])).tolist() == ["K0F-1QX2"]
    assert number_of_id("kOf lqx2") == number
    assert [number_of_id(text) for text in ("1234567", "K0F", "KAF-1QX2")] == [None] * 3


def test_ids_survive_an_edit_new_settings_and_lost_results(demo_copy):
    with Project.open(demo_copy) as project:
        before = ids_by_place(project)
        assert len(set(before.values())) == len(before)
        removed = next(iter(before))
        project.edit.change_crowns("remove_top", [removed])
        project.update(until="crowns")
        after = ids_by_place(project)
        assert set(after.values()) <= set(before.values())
        assert sum(before.get(place) == uid for place, uid in after.items()) >= len(before) - 3
        project.edit.undo()
    shutil.rmtree(demo_copy / "results")
    with Project.open(demo_copy) as project:
        project.configure(settings={"cell_size": 0.7})
        project.update(until="crowns")
        after = ids_by_place(project)
    place_of = {uid: place for place, uid in before.items()}
    moves = [
        np.hypot(*np.subtract(at, place_of[uid])) for at, uid in after.items() if uid in place_of
    ]
    assert len(moves) > 0.85 * min(len(before), len(after))
    assert max(moves) < 5


def test_edits_give_the_ids_that_matching_all_crowns_would(demo_copy):
    with Project.open(demo_copy) as project:
        crowns = project.crowns
        register = replace(Register.of(crowns), number=project.tree_ids.numbers(project.survey))
        stored = (demo_copy / "tree_ids.arrays").read_bytes()
        a, b, c = ((crowns.x[row], crowns.y[row]) for row in np.argsort(-crowns.area)[:3])
        edits = [
            ("remove_top", [a]),
            ("split", [(b[0] + 0.6, b[1] - 9), (b[0] + 0.6, b[1] + 9)]),
            ("move_top", [c, (c[0] + 1, c[1])]),
        ]
        for step in [*edits, None, None, None, edits[1], edits[2]]:
            project.edit.change_crowns(*step) if step else project.edit.undo()
            project.update(until="crowns")
            register = register_crowns(register, project.crowns)
            numbers = project.tree_ids.numbers(project.survey)
            assert numbers.tolist() == register.number[: len(project.crowns)].tolist()
        assert len(register.number) > len(crowns)
        assert (demo_copy / "tree_ids.arrays").read_bytes() == stored
    for read_only in (True, False, False):
        with Project.open(demo_copy, read_only) as project:
            assert project.tree_ids.numbers(project.survey).tolist() == numbers.tolist()
        assert (demo_copy / "tree_ids.edits.arrays").exists() == read_only


def test_an_exported_id_chooses_its_crown(demo_copy, tmp_path):
    assert main(["export", str(demo_copy), "--map", str(tmp_path / "all.shp")]) == 0
    uid = pyogrio.raw.read(tmp_path / "all.shp", columns=["tree_uid"])[3][0][6]
    assert main(["edit", str(demo_copy), "label", "Yew", "--ids", uid.lower(), "3"]) == 0
    with Project.open(demo_copy) as project:
        assert project.labels.rows[project.labels.given == "Yew"].tolist() == [2, 6]
        with pytest.raises(Refusal, match="no crown BBB-BBBB"):
            find_crowns(project, ["BBB-BBBB"])
