"""Work on background threads, with its outcome delivered on the window's thread."""

import threading
import time
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal

from treespecies_app.core.errors import Cancelled
from treespecies_app.core.progress import Progress, Stage

Work = Callable[[Progress], Any]


class Job:
    """One piece of work. `on_end(job)` is always called, whatever the outcome."""

    def __init__(self, title: str, lane: str, work: Work, on_end: Callable[["Job"], None]) -> None:
        self.title, self.lane, self.work, self.on_end = title, lane, work, on_end
        self.progress = Progress(self._step)
        self.stage = Stage()
        self.cancelled = False
        self.automatic = False  # nobody asked for it, so it gives way without a word
        self.result: Any = None
        self.error: Exception | None = None
        self.thread: threading.Thread | None = None

    def cancel(self) -> None:
        self.cancelled = True
        self.progress.cancel()

    def run(self) -> None:
        try:
            self.progress.check()
            self.result = self.work(self.progress)
        except Exception as error:
            self.error = error

    def deliver(self) -> None:
        """Then let go of all that is large: a job is in a cycle, and those are seldom collected."""
        try:
            self.on_end(self)
        finally:
            del self.work, self.on_end
            self.result = self.error = None

    @property
    def stopped(self) -> bool:
        return isinstance(self.error, Cancelled)

    def _step(self, stage: str, done: int, total: int) -> None:
        self.stage = self.stage.advanced(stage, done, total, time.monotonic())


class JobQueue(QObject):
    """Jobs of one lane run in order; different lanes run side by side."""

    changed = Signal()
    _ended = Signal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.jobs: list[Job] = []
        self._ended.connect(self._finish, Qt.ConnectionType.QueuedConnection)

    def add(self, job: Job) -> None:
        self.jobs.append(job)
        self._start_next(job.lane)
        self.changed.emit()

    def cancel(self, lane: str | None = None) -> None:
        for job in self.jobs:
            if lane in (None, job.lane):
                job.cancel()
        self.changed.emit()

    def cancel_automatic(self) -> None:
        for job in self.jobs:
            if job.automatic:
                job.cancel()

    def abandon(self) -> None:
        """Cancel all, wait until they have stopped, and deliver none of their outcomes."""
        self.cancel()
        jobs, self.jobs = self.jobs, []
        for job in jobs:
            if job.thread:
                job.thread.join()
        self.changed.emit()

    def _start_next(self, lane: str) -> None:
        job = next((job for job in self.jobs if job.lane == lane), None)
        if job and not job.thread:
            job.thread = threading.Thread(target=self._run, args=(job,), name=lane, daemon=True)
            job.thread.start()

    def _run(self, job: Job) -> None:
        job.run()
        self._ended.emit(job)

    def _finish(self, job: Job) -> None:
        if job not in self.jobs:
            return
        self.jobs.remove(job)
        try:
            job.deliver()
        finally:
            self._start_next(job.lane)
            self.changed.emit()
