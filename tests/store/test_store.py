import sqlite3
from contextlib import closing

import pytest

from treespecies_app.core.errors import Refusal
from treespecies_app.store.database import Store
from treespecies_app.store.folders import ProjectInUse


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path)) as store:
        yield store


def test_undo_and_redo_outlive_closing(store, tmp_path):
    store.write({("mark", "a"): 1}, "first")
    store.write({("mark", "a"): 2, ("mark", "b"): 3}, "second")
    store.undo()
    store.close()
    with closing(Store(tmp_path)) as again:
        assert again.items("mark") == {"a": 1}
        assert (again.next_title(redo=False), again.next_title(redo=True)) == ("first", "second")
        again.redo()
        assert again.items("mark") == {"a": 2, "b": 3}


def test_a_new_edit_ends_the_redo_branch(store):
    store.write({("mark", "a"): 1}, "first")
    store.undo()
    store.write({("mark", "b"): 1}, "other")
    assert store.next_title(redo=True) is None


def test_a_second_writer_is_refused_and_a_reader_cannot_write(store, tmp_path):
    store.write({("mark", "a"): 1}, "first")
    with pytest.raises(ProjectInUse):
        Store(tmp_path)
    with closing(Store(tmp_path, read_only=True)) as reader:
        assert reader.items("mark") == {"a": 1}
        with pytest.raises(Refusal, match="read-only"):
            reader.write({("mark", "a"): 2})


def test_a_full_disk_loses_nothing_and_confirms_nothing(store):
    store.write({("mark", "a"): 1}, "first")
    store._database.execute("PRAGMA max_page_count = 1")
    with pytest.raises(Refusal, match="could not be saved"):
        store.write({("mark", "a"): "x" * 100_000}, "second")
    assert (store.items("mark"), store.next_title(redo=False)) == ({"a": 1}, "first")


def test_a_newer_or_damaged_file_is_refused_and_left_alone(store, tmp_path):
    store.close()
    with closing(sqlite3.connect(store.path)) as database:
        database.execute("PRAGMA user_version = 999")
    with pytest.raises(Refusal, match="newer"):
        Store(tmp_path)
    store.path.write_bytes(b"not a database" * 100)
    with pytest.raises(Refusal, match="cannot be opened"):
        Store(tmp_path)
    assert store.path.read_bytes() == b"not a database" * 100
