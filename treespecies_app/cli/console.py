"""Progress and warnings on standard error, and tables on standard output."""

import sys
import time
from collections.abc import Iterable, Sequence

from treespecies_app.core.progress import Progress, Stage, time_left

_SECONDS_BETWEEN_LINES = 5.0


class ConsoleProgress(Progress):
    """Prints each stage once, and then every few seconds how far it has come."""

    def __init__(self) -> None:
        super().__init__(self._show, lambda message: _say(f"Warning: {message}"))
        self._seen: set[str] = set()
        self._stage, self._printed = Stage(), 0.0

    def _show(self, stage: str, done: int, total: int) -> None:
        now = time.monotonic()
        self._stage = self._stage.advanced(stage, done, total, now)
        if stage not in self._seen:
            self._seen.add(stage)
            _say(stage)
            self._printed = now
        elif now - self._printed > _SECONDS_BETWEEN_LINES and (
            left := self._stage.seconds_left(now)
        ):
            _say(f"{stage}: {done:,} of {total:,}, {time_left(left)}")
            self._printed = now


def _say(line: str) -> None:
    """In one write: `print` makes two, between which another thread may print."""
    sys.stderr.write(f"{line}\n")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())
