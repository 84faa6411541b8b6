"""The status bar: messages, and running work with its time left and Cancel."""

import time
from collections.abc import Callable

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QProgressBar, QPushButton, QSizePolicy, QStatusBar, QWidget

from treespecies_app.core.flags import without_flags
from treespecies_app.core.progress import time_left
from treespecies_app.gui.jobs import Job
from treespecies_app.gui.session import Session
from treespecies_app.gui.widgets import button, label, row

_MESSAGE_MS = 8000


def describe_job(job: Job, now: float) -> str:
    if job.cancelled:
        return f"{job.title}: stopping…"
    text = job.stage.name or job.title
    seconds = job.stage.seconds_left(now)
    return f"{text}…" if seconds is None else f"{text}, {time_left(seconds)}"


def _small_button(text: str, on_click: Callable[[], object]) -> QPushButton:
    """It vanishes when clicked, so it leaves the keyboard with the view that has it."""
    widget = button(text, on_click)
    widget.setProperty("role", "small")
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return widget


class JobProgress(QWidget):
    """Shows the newest running job; Cancel stops it and those that wait behind it."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._queue = session.jobs
        self.text = label(wrap=False)
        self.bar = QProgressBar(textVisible=False)
        self.bar.setFixedWidth(150)
        self.cancel_button = _small_button("Cancel", self._cancel)
        self.setLayout(row(self.text, self.bar, self.cancel_button, spacing=8))
        self._timer = QTimer(self, interval=150)
        self._timer.timeout.connect(self._refresh)
        self._queue.changed.connect(self._refresh)
        self.hide()

    def _shown_job(self) -> Job | None:
        return next((job for job in reversed(self._queue.jobs) if job.thread), None)

    def _cancel(self) -> None:
        if job := self._shown_job():
            self._queue.cancel(job.lane)

    def _refresh(self) -> None:
        job = self._shown_job()
        self.setVisible(job is not None)
        if job is None:
            self._timer.stop()
            return
        stage, others = job.stage, len(self._queue.jobs) - 1
        self.text.setText(describe_job(job, time.monotonic()) + f" (+{others})" * bool(others))
        # Counts of points overflow the bar's 32 bits.
        self.bar.setRange(0, 1000 if stage.total else 0)
        self.bar.setValue(round(1000 * stage.done / stage.total) if stage.total else 0)
        self.cancel_button.setEnabled(not job.cancelled)
        self._timer.start()


class QueuePosition(QWidget):
    """Where the user stands among the crowns that N steps through, and a way out."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.text = label(role="heading", wrap=False)
        self.stop_button = _small_button("Stop", lambda: session.set_queue([]))
        self.setLayout(row(self.text, self.stop_button, spacing=8))
        session.queue_changed.connect(self._refresh)
        session.selection_changed.connect(self._refresh)

    def _refresh(self) -> None:
        session, queue = self._session, self._session.queue
        self.setVisible(bool(queue))
        if queue and session.project:
            here = [int(key) for key in session.project.crowns.keys[session.selection[:1]]]
            place = f"crown {queue.index(here[0]) + 1} of " if here and here[0] in queue else ""
            what = "Checking the map" if session.blind else "To label"
            self.text.setText(f"{what}: {place}{len(queue)}. N skips.")


class StatusBar(QStatusBar):
    def __init__(self, session: Session) -> None:
        super().__init__(sizeGripEnabled=False)
        self.progress = JobProgress(session)
        self.position = QueuePosition(session)
        for part in (self.position, self.progress):
            self.addPermanentWidget(part)
            part.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
            part.hide()
        self.setFixedHeight(self.fontMetrics().height() + 13)
        self.setContentsMargins(4, 0, 6, 0)
        session.said.connect(self._say)

    def _say(self, text: str) -> None:
        self.showMessage(without_flags(text), _MESSAGE_MS)
