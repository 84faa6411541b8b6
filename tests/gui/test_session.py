import threading
import weakref

import numpy as np
import pytest

from treespecies_app.core.errors import Question, Refusal
from treespecies_app.core.progress import Stage, time_left


def until_cancelled(progress):
    while True:
        progress.step("Waiting")
        threading.Event().wait(0.005)


def test_work_runs_in_the_background_and_ends_on_the_windows_thread(session, settle):
    threads = []

    def done(worker):
        threads.extend([worker, threading.current_thread()])

    session.start("Work", lambda _: threading.current_thread(), done)
    settle()
    assert threads[0] is not threading.main_thread()
    assert threads[1] is threading.main_thread()


def test_what_was_read_is_freed_without_a_collection(session, settle):
    picture = np.zeros(3)
    gone = weakref.ref(picture)
    session.fetch("map", lambda _, read=picture: read, lambda _: None)
    del picture
    settle()
    assert gone() is None


def test_a_lane_keeps_its_order_and_holds_up_no_other(session, settle, qtbot):
    ended, gate = [], threading.Event()
    session.start("First", lambda _: gate.wait(), lambda _: ended.append("first"))
    session.start("Second", lambda _: None, lambda _: ended.append("second"))
    session.start("Aside", lambda _: None, lambda _: ended.append("aside"), lane="model")
    qtbot.waitUntil(lambda: bool(ended), timeout=60_000)
    gate.set()
    settle()
    assert ended == ["aside", "first", "second"]


def test_cancelling_stops_running_and_waiting_work(session, settle):
    happened, said = [], []
    session.said.connect(said.append)
    session.start("Endless", until_cancelled, happened.append)
    session.start("Waiting", happened.append, happened.append)
    session.jobs.cancel()
    settle()
    assert happened == []
    assert said == ["Endless: cancelled", "Waiting: cancelled"]


def test_only_the_latest_read_of_a_channel_is_answered(session, settle):
    answers = []
    session.fetch("map", until_cancelled, answers.append)
    for number in range(3):
        session.fetch("map", lambda _, number=number: number, answers.append)
    settle()
    assert answers == [2]


@pytest.mark.parametrize("error", [Refusal("a.las", "Empty.", "Replace it."), KeyError("oops")])
def test_a_failure_is_reported_and_later_work_goes_on(session, settle, failures, error):
    def fail(_):
        raise error

    results = []
    session.start("Failing", fail, results.append)
    session.start("Fine", lambda _: "fine", results.append)
    settle()
    assert (failures.pop(), results) == (error, ["fine"])


def test_questions_are_asked_in_turn_and_the_work_retried(demo_session, settle):
    def work(_):
        for name, wanted in (("seed", 7), ("folds", 3)):
            if demo_session.project.settings.values()[name] != wanted:
                raise Question("file", "Unclear.", "Say.", name, [str(wanted)])
        return "done"

    results = []
    demo_session.asked.connect(lambda question, answer: answer(question.options[0]))
    demo_session.start("Asking", work, results.append)
    settle()
    assert results == ["done"]


def test_the_selection_follows_its_crowns_through_an_edit(demo_session, settle):
    project = demo_session.project
    crowns, last = project.crowns, len(project.crowns) - 1
    demo_session.select([last, 3, 3, -1, last + 1])
    assert demo_session.selection.tolist() == [3, last]
    project.edit.change_crowns("remove_top", [(crowns.x[3], crowns.y[3])])
    settle()
    assert demo_session.selection.tolist() == [last - 1]
    assert project.crowns.keys[last - 1] == crowns.keys[last]


def test_a_saved_table_does_not_replace_an_input(demo_session, failures):
    field = demo_session.project.inputs.field
    before = field.read_bytes()
    demo_session.save(lambda path: path.write_text("species,f1"), field)
    assert field.read_bytes() == before
    assert "reads its data from here" in str(failures.pop())


def test_time_left_comes_from_the_pace_of_the_stage():
    stage = Stage().advanced("Tiles", 40, 100, now=10).advanced("Tiles", 50, 100, now=15)
    assert stage.seconds_left(now=15) == 25
    assert stage.seconds_left(now=11) is None
    assert stage.advanced("Training", 0, 0, now=16).seconds_left(now=30) is None


@pytest.mark.parametrize(
    ("seconds", "words"), [(1, "5 s"), (42, "40 s"), (59, "1 min"), (4000, "1 h 7 min")]
)
def test_time_left_in_words(seconds, words):
    assert time_left(seconds) == f"about {words} left"
