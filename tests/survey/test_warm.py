import subprocess

import pytest

from treespecies_app.core.errors import Cancelled
from treespecies_app.core.progress import Progress
from treespecies_app.workflow.warm_up import warm_up


@pytest.fixture
def compilers(monkeypatch):
    started = []

    class Recorded(subprocess.Popen):
        def __init__(self, command, **options):
            super().__init__(command, **options)
            if warm_up.__module__ in command:
                started.append(self)

    monkeypatch.setattr(subprocess, "Popen", Recorded)
    return started


def test_a_child_process_rehearses_to_the_end(compilers):
    warm_up(Progress())
    assert [child.returncode for child in compilers] == [0]


def test_cancelling_stops_the_child(compilers):
    progress = Progress()
    progress.cancel()
    with pytest.raises(Cancelled):
        warm_up(progress)
    assert compilers[0].returncode not in (None, 0)
