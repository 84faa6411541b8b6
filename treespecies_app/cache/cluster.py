"""Workers on a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from treespecies_app.cache.workers import Workers
from treespecies_app.core.errors import Refusal
from treespecies_app.core.progress import Progress

_CONNECT_TIMEOUT = 10  # s
_WAIT = 0.5  # s between looks for a cancel


@contextmanager
def on_cluster(address: str, shared: list[Path], progress: Progress) -> Iterator[Workers]:
    """Dask runs the tasks of a lost worker again. Every worker must see the `shared` paths."""
    with _connect(address) as client:
        while not client.nthreads():
            progress.step("Waiting for the cluster's workers")
            with suppress(TimeoutError):
                client.wait_for_workers(1, timeout=_WAIT)
        for worker, missing in client.run(_missing, shared, on_error="ignore").items():
            if missing:
                raise Refusal(
                    missing[0],
                    f"The cluster's worker {worker} cannot see this path.",
                    "Keep the project and the point cloud on storage that all machines share.",
                )

        def capacity() -> int:
            if client.status != "running":
                raise Refusal(
                    address,
                    "The connection to the Dask scheduler was lost.",
                    "Start it and run again: finished tiles are kept.",
                )
            return 2 * sum(client.nthreads().values()) + 1

        yield Workers(lambda *call: client.submit(*call, pure=False), capacity)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise Refusal(
            address,
            "Running on a cluster needs Dask, which is not installed.",
            "Install TreeSpecies by pip with its extra 'cluster', or clear the Cluster setting.",
        ) from error
    try:
        return Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise Refusal(
            address,
            "No Dask scheduler answers at this address.",
            "Start one with 'dask scheduler', and give the address that it prints.",
        ) from error


def _missing(paths: list[Path]) -> list[Path]:
    return [path for path in paths if not path.exists()]
