"""What all panels share: the open project, one selection, and the background work.

The window opens before numpy loads, so this module imports it only on use.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject, Signal

from treespecies_app.core.errors import Question, Refusal
from treespecies_app.core.inputs import check_targets
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import GROUPS
from treespecies_app.gui.jobs import Job, JobQueue, Work

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from treespecies_app.analyses.preview import Predictions
    from treespecies_app.core.arrays import Array
    from treespecies_app.core.crowns import CrownEdit, Crowns
    from treespecies_app.project.project import Project

log = logging.getLogger(__name__)

Done = Callable[[Any], object] | None
_UPDATE_TITLES = {"crowns": "Finding crowns", "model": "Training"}


class Session(QObject):
    project_opened = Signal()  # `project` was replaced, perhaps by None
    closing = Signal()  # `project` is about to be closed
    changed = Signal(str)  # a topic of the project, or "preview"
    selection_changed = Signal()
    reveal_requested = Signal()  # bring the selection into view
    tile_done = Signal(object, object)  # crowns and canopy heights, while a survey runs
    section_drawn = Signal(object)  # a Section for the 3D view, or None to end it
    theme_changed = Signal()
    queue_changed = Signal()
    panel_requested = Signal(str)  # bring the panel or step with this title to the front
    said = Signal(str)  # a line for the status bar
    warned = Signal(str, list)  # the title of a job that has ended, and its warnings
    failed = Signal(object)  # a Refusal, or an unexpected exception
    asked = Signal(object, object)  # a Question, and the function that takes its answer
    _announced = Signal(object, str)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.project: Project | None = None
        self.queue: list[int] = []  # keys of the crowns that N steps through, in order
        self.struck: dict[int, frozenset[str]] = {}  # by key, the species that a crown is not
        self.blind = False  # predictions are hidden, so that they cannot sway a check of the map
        self.jobs = JobQueue(self)
        self._preview: Predictions | None = None
        self._reads = JobQueue(self)
        self._selected: tuple[Crowns, Array] | None = None
        self._crown_edits: tuple[CrownEdit, ...] = ()
        self._announced.connect(self._relay)

    def set_project(self, project: Project | None) -> None:
        """Stop all work, close the open project and show this one."""
        self.closing.emit()
        self.set_queue([])
        self.jobs.abandon()
        self._reads.abandon()
        if self.project:
            self.project.close()
        self.struck = {}
        self.project, self._selected, self._preview = project, None, None
        if project:
            self._crown_edits = project.crown_edits
            project.subscribe(partial(self._announced.emit, project))
        self.project_opened.emit()
        self.selection_changed.emit()

    @property
    def editable(self) -> bool:
        return self.project is not None and not self.project.read_only

    @property
    def busy(self) -> bool:
        return bool(self.jobs.jobs or self._reads.jobs)

    @property
    def updating(self) -> bool:
        return any(
            job.title in _UPDATE_TITLES.values() and not job.automatic for job in self.jobs.jobs
        )

    @property
    def preview(self) -> Predictions | None:
        """Shown in the place of the model's predictions, until the model has caught up."""
        preview, project = self._preview, self.project
        return preview if preview and project and preview.crowns is project.crowns else None

    def set_preview(self, preview: Predictions | None) -> None:
        if preview is not self._preview:
            self._preview = preview
            self.changed.emit("preview")

    @property
    def selection(self) -> Array:
        """Sorted rows of `project.crowns`. Crowns that outlive a new delineation stay selected."""
        import numpy as np

        if self.project is None or self._selected is None:
            return np.empty(0, np.int64)
        (earlier, rows), crowns = self._selected, self.project.crowns
        if earlier is not crowns:
            rows = crowns.rows_of(earlier.keys[rows])
            self._selected = crowns, rows[rows >= 0]
        return self._selected[1]

    def select(self, rows: ArrayLike, add: bool = False, reveal: bool = False) -> None:
        import numpy as np

        if self.project is None:
            return
        crowns, before = self.project.crowns, self.selection
        wanted = np.asarray(rows, np.int64).ravel()
        chosen = np.zeros(len(crowns), bool)
        chosen[wanted[(wanted >= 0) & (wanted < len(crowns))]] = True
        if add:
            chosen[before] = True
        if not np.array_equal(before, selected := np.flatnonzero(chosen)):
            self._selected = crowns, selected
            self.selection_changed.emit()
        if reveal and len(self.selection):
            self.reveal_requested.emit()

    def set_queue(self, keys: Sequence[int], blind: bool = False) -> None:
        self.queue, self.blind = list(keys), blind and len(keys) > 0
        self.queue_changed.emit()

    def start(self, title: str, work: Work, on_done: Done = None, lane: str = "project") -> Job:
        """Run `work(progress)` in the background, with a progress bar and Cancel.

        A refusal becomes a dialog. A question is asked, its answer stored and the work retried.
        """
        return self._start(title, work, on_done, lane, {})

    def fetch(self, channel: str, work: Work, on_done: Callable[[Any], object]) -> None:
        """Read something quietly. Only the latest request on a channel is answered."""

        def end(job: Job) -> None:
            if job.cancelled:
                return
            if isinstance(job.error, Refusal):
                self.said.emit(str(job.error))
            elif job.error:
                self.failed.emit(job.error)
            else:
                on_done(job.result)

        self.drop(channel)
        self._reads.add(Job(channel, channel, work, end))

    def drop(self, channel: str) -> None:
        """No answer that is on its way on this channel arrives."""
        self._reads.cancel(channel)

    def update(self, until: str = "model", on_done: Done = None) -> None:
        """Recompute what is out of date. Training has its own lane, so crown edits pass it."""
        if (project := self.project) is None:
            return

        self.jobs.cancel_automatic()

        def run(step: str, lane: str, then: Done) -> Job:
            work = partial(
                project.update, until=step, on_tile=self.tile_done.emit, spare_a_core=True
            )
            return self.start(_UPDATE_TITLES[step], work, then, lane)

        def train(_: None) -> None:
            if not crowns.cancelled:  # Cancel may come too late to stop the crowns
                run("model", "model", on_done)

        if until == "model":
            crowns = run("crowns", "project", train)
        else:
            run(until, "project", on_done)

    def configure(self, values: Mapping[str, Any]) -> None:
        """Store settings. Those that say how to read the inputs are first tried on them."""
        if (project := self.project) is None:
            return

        if values.keys() & {*GROUPS["reading"], *GROUPS["imagery"]}:
            # As answers, they give way to a later answer for the same setting.
            self._start("Checking the data", lambda _: None, None, "project", dict(values))
        else:
            self.attempt(lambda: project.configure(settings=dict(values)))

    def attempt(self, action: Callable[[], object]) -> bool:
        """Do something quick, such as an edit, and show its refusal if there is one."""
        try:
            action()
        except Refusal as refusal:
            self.failed.emit(refusal)
            return False
        return True

    def save(self, write: Callable[[Path], object], path: Path) -> None:
        """Write a small file, and say so."""

        def write_unless_input() -> None:
            if self.project:
                check_targets(self.project.inputs, path)
            write(path)

        if self.attempt(write_unless_input):
            self.said.emit(f"Saved {path}")

    def _start(
        self, title: str, work: Work, on_done: Done, lane: str, answers: dict[str, Any]
    ) -> Job:
        project = self.project

        def answered_work(progress: Progress) -> Any:
            if project and answers:
                project.configure(settings=answers, progress=progress)
            return work(progress)

        def retry(setting: str, answer: Any) -> None:
            self._start(title, work, on_done, lane, {**answers, setting: answer})

        def end(job: Job) -> None:
            for warning in job.progress.warnings:
                log.warning("%s: %s", title, warning)
            self.warned.emit(title, job.progress.warnings)
            if job.stopped:
                if not job.automatic:
                    self.said.emit(f"{title}: cancelled")
            elif isinstance(job.error, Question) and project:
                self.asked.emit(job.error, partial(retry, job.error.setting))
            elif job.error:
                self.failed.emit(job.error)
            elif on_done:
                on_done(job.result)

        log.info("%s", title)
        job = Job(title, lane, answered_work, end)
        self.jobs.add(job)
        return job

    def _relay(self, project: Project, topic: str) -> None:
        if project is not self.project:
            return
        self.changed.emit(topic)
        if topic == "crowns":
            self.selection_changed.emit()
        elif topic == "history" and (edits := project.crown_edits) != self._crown_edits:
            self._crown_edits = edits
            self.update("crowns")
