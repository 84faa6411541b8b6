"""The same tiles on a Dask cluster of our own, on the loopback interface."""

import socket
import subprocess
import sys

import pytest

from tests.survey.helpers import assert_same_crowns, record_calls, survey_of, write_squares
from treespecies_app.cache.cluster import on_cluster
from treespecies_app.core.errors import Refusal
from treespecies_app.core.progress import Progress
from treespecies_app.survey import tile_source

distributed = pytest.importorskip("distributed")


@pytest.fixture
def scheduler():
    with distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        protocol="tcp",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        yield cluster


@pytest.fixture
def start_worker(scheduler, tmp_path):
    started = []

    def start():
        options = ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
        command = [sys.executable, "-m", "distributed.cli.dask_worker", *options]
        # Even without a dashboard a worker serves HTTP, by default on every interface.
        command += ["--dashboard-address", "127.0.0.1:0"]
        command += ["--local-directory", tmp_path, scheduler.scheduler_address]
        started.append(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        return started[-1]

    yield start
    for worker in started:
        worker.kill()
        worker.wait()


def test_crowns_equal_the_threaded_run_also_when_a_worker_is_killed(
    cloud, clean, scheduler, start_worker, tmp_path, monkeypatch
):
    lidar, address = write_squares(cloud, tmp_path / "lidar", 2), scheduler.scheduler_address
    local_tiles = record_calls(monkeypatch, tile_source, "build_surfaces")
    first, lost_tasks = start_worker(), []
    assert_same_crowns(survey_of(lidar, tmp_path / "calm", scheduler=address, tile_size=60), clean)

    def replace_worker(*_):
        if first.poll() is None:
            first.kill()
            first.wait()
            lost_tasks.extend(scheduler.scheduler.tasks)
            start_worker()

    survey = survey_of(
        lidar, tmp_path / "rough", on_tile=replace_worker, scheduler=address, tile_size=60
    )
    assert_same_crowns(survey, clean)
    assert survey.complete
    assert len(lost_tasks) > 1
    assert not local_tiles


def test_a_path_that_workers_cannot_see_is_refused(scheduler, start_worker, tmp_path):
    start_worker()
    cluster = on_cluster(scheduler.scheduler_address, [tmp_path / "absent"], Progress())
    with pytest.raises(Refusal, match="cannot see"), cluster:
        pass


def test_an_address_without_a_scheduler_is_refused(forest_file, tmp_path, monkeypatch):
    monkeypatch.setattr("treespecies_app.cache.cluster._CONNECT_TIMEOUT", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(Refusal, match="No Dask scheduler"):
            survey_of(forest_file, tmp_path, scheduler=address)
