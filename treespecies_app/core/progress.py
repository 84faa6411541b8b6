"""Progress, warnings and cancelling for long work."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

from treespecies_app.core.errors import Cancelled

_STEPS_PER_PART = 100
# The pace of a stage's first moments says little about the rest.
_SECONDS_BEFORE_ESTIMATE = 2.0


class Progress:
    """Passed into long work. Safe to share between threads; without listeners it is silent."""

    def __init__(
        self,
        on_step: Callable[[str, int, int], None] | None = None,
        on_warning: Callable[[str], None] | None = None,
    ) -> None:
        self.warnings: list[str] = []
        self._on_step, self._on_warning = on_step, on_warning
        self._cancelled = threading.Event()

    def step(self, stage: str, done: int = 0, total: int = 0) -> None:
        """Say how far `stage` has come (a total of 0 means unknown), and stop if cancelled."""
        self.check()
        if self._on_step:
            self._on_step(stage, done, total)

    def warn(self, message: str) -> None:
        """Tell the user something, once."""
        if message not in self.warnings:
            self.warnings.append(message)
            if self._on_warning:
                self._on_warning(message)

    def check(self) -> None:
        if self._cancelled.is_set():
            raise Cancelled

    def cancel(self) -> None:
        self._cancelled.set()

    def quiet(self) -> "Progress":
        """For a part of the work that says nothing, and stops when this is cancelled."""
        part = Progress()
        part.check = self.check  # type: ignore[method-assign]
        return part


class SubProgress(Progress):
    """Passes all on to `parent`, and keeps the part's own warnings.

    With a `stage`, the part's steps are shown as part `index` of `parts` of that stage.
    """

    def __init__(self, parent: Progress, stage: str = "", index: int = 0, parts: int = 1) -> None:
        def step(own_stage: str, done: int, total: int) -> None:
            if not stage:
                return parent.step(own_stage, done, total)
            share = index + (done / total if total else 0)
            parent.step(stage, round(share * _STEPS_PER_PART), parts * _STEPS_PER_PART)

        super().__init__(step, parent.warn)
        self._parent = parent

    def check(self) -> None:
        self._parent.check()


@dataclass(frozen=True)
class Stage:
    """How far a job has come. The pace is measured from `began`, when `first` parts were done."""

    name: str = ""
    done: int = 0
    total: int = 0
    first: int = 0
    began: float = 0.0

    def advanced(self, name: str, done: int, total: int, now: float) -> "Stage":
        if name != self.name or bool(total) != bool(self.total) or done < self.done:
            return Stage(name, done, total, done, now)
        return Stage(name, done, total, self.first, self.began)

    def seconds_left(self, now: float) -> float | None:
        elapsed = now - self.began
        if not self.total or self.done <= self.first or elapsed < _SECONDS_BEFORE_ESTIMATE:
            return None
        return elapsed * (self.total - self.done) / (self.done - self.first)


def time_left(seconds: float) -> str:
    if seconds < 57.5:
        return f"about {max(5, 5 * round(seconds / 5))} s left"
    minutes = round(seconds / 60)
    hours = f"{minutes // 60} h " if minutes >= 60 else ""
    return f"about {hours}{minutes % 60} min left"
