"""The one pool of threads, and the one rule for how many it has."""

import os
import queue
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from treespecies_app.core.progress import Progress

_CANCEL_CHECK = 0.1  # s

Item = TypeVar("Item")
Result = TypeVar("Result")


class Workers:
    """`capacity` gives the number of tasks that should be under way; a cluster's may change."""

    def __init__(
        self, submit: Callable[..., Any], capacity: Callable[[], int], threads: int = 1
    ) -> None:
        self._submit, self._capacity, self._threads = submit, capacity, threads
        self._running: dict[Any, Callable[[Any], None]] = {}
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()

    @property
    def busy(self) -> bool:
        return bool(self._running)

    @property
    def has_room(self) -> bool:
        return len(self._running) < self._capacity()

    def share(self, tasks: int) -> int:
        """The threads for each of so many tasks; a plot has too few tiles to use all cores."""
        return max(self._threads // max(tasks, 1), 1)

    def start(
        self, on_end: Callable[[Any], None], function: Callable[..., Any], *args: Any
    ) -> None:
        """`on_end` gets the task's future, on the thread that calls `finish_one`."""
        future = self._submit(function, *args)
        self._running[future] = on_end
        future.add_done_callback(self._ended.put)

    def finish_one(self, progress: Progress) -> None:
        """Wait briefly for a task to end, and stop if cancelled."""
        progress.check()
        try:
            future = self._ended.get(timeout=_CANCEL_CHECK)
        except queue.Empty:
            return
        self._running.pop(future)(future)

    def finish_all(self, progress: Progress) -> None:
        while self.busy:
            self.finish_one(progress)


def thread_count(workers: int | None) -> int:
    """The setting `workers`, else the cores that this process may use."""
    usable = getattr(os, "sched_getaffinity", None)
    return workers or (len(usable(0)) if usable else os.cpu_count() or 1)


@contextmanager
def _pool(workers: int | None) -> Iterator[ThreadPoolExecutor]:
    pool = ThreadPoolExecutor(thread_count(workers))
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def on_threads(workers: int | None) -> Iterator[Workers]:
    # One task waits in line, so that no thread idles while the next is being chosen.
    threads = thread_count(workers)
    with _pool(threads) as pool:
        yield Workers(pool.submit, lambda: threads + 1, threads)


def in_order(
    work: Callable[[Item], Result], items: Iterable[Item], workers: int | None
) -> Generator[Result, None, None]:
    with _pool(workers) as pool:
        yield from pool.map(work, items)


def map_threads(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    workers: int | None,
    progress: Progress,
    stage: str,
) -> list[Result]:
    """With progress. BLAS keeps to one thread each, so results do not depend on `workers`."""
    progress.step(stage, 0, len(items))
    results = []
    with threadpool_limits(1, "blas"), closing(in_order(work, items, workers)) as done:
        for result in done:
            results.append(result)
            progress.step(stage, len(results), len(items))
    return results
