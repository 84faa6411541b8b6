"""After each label a preview; after a pause, the model itself."""

from functools import partial

from PySide6.QtCore import QObject, QTimer
from PySide6.QtGui import QAction

from treespecies_app.analyses.preview import Predictions, Struck, preview
from treespecies_app.analyses.similar import crown_scores, has_features
from treespecies_app.core.errors import Refusal
from treespecies_app.core.progress import Progress
from treespecies_app.gui.preferences import recall, remember
from treespecies_app.gui.session import Session
from treespecies_app.project.project import Project
from treespecies_app.workflow.automatic_training import train_automatically

PAUSE_MS = 6000
# The map is painted first: before the features are made ready, and before each preview.
_PREPARE_MS, _PREVIEW_MS = 300, 60


class LivePrediction(QObject):
    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self._session = session
        self.previewing = self._switch("Pre&view after each label", "preview")
        self.training = self._switch("&Train when I pause", "train_in_pauses")
        self.previewing.toggled.connect(self._predict)
        self.pause = QTimer(self, singleShot=True, interval=PAUSE_MS)
        self.pause.timeout.connect(self._train)
        self._prepare = QTimer(self, singleShot=True, interval=_PREPARE_MS)
        self._prepare.timeout.connect(self._get_ready)
        self._soon = QTimer(self, singleShot=True, interval=_PREVIEW_MS)
        self._soon.timeout.connect(self._predict)
        session.changed.connect(self._on_change)
        session.project_opened.connect(self._on_open)
        self._on_open()

    @property
    def busy(self) -> bool:
        return self._soon.isActive()

    def _switch(self, title: str, name: str) -> QAction:
        switch = QAction(title, self, checkable=True, checked=recall(name, True))
        switch.toggled.connect(partial(remember, name))
        return switch

    def _on_open(self) -> None:
        self.pause.stop()
        self._prepare.start()

    def _on_change(self, topic: str) -> None:
        if topic == "model":
            self._predict()
        elif topic in ("labels", "crowns"):
            self._soon.start()
        if topic == "crowns":
            self._prepare.start()
        elif topic == "history":
            self._session.jobs.cancel_automatic()
            self.pause.start()

    def _get_ready(self) -> None:
        project = self._session.project
        if self._session.busy:
            self._prepare.start()
        elif project and self.previewing.isChecked() and has_features(project.state):
            self._session.fetch("similarity", partial(crown_scores, project.state), lambda _: None)
            self._predict()

    def _predict(self) -> None:
        if project := self._session.project:
            work = partial(_preview, project, self._session.struck, self.previewing.isChecked())
            self._session.fetch("preview", work, self._session.set_preview)

    def _train(self) -> None:
        """Not during a check of the map, whose sample belongs to the model as it is."""
        session, project = self._session, self._session.project
        if not (project and session.editable and self.training.isChecked()):
            return
        if session.jobs.jobs or session.blind:
            self.pause.start()
        else:
            session.fetch("training due", lambda _: _is_due(project), self._start)

    def _start(self, due: bool) -> None:
        session = self._session
        if due and session.project and not (session.jobs.jobs or self.pause.isActive()):
            work = partial(_train, session.project)
            session.start("Training", work, session.said.emit, "model").automatic = True


def _preview(
    project: Project, struck: Struck, wanted: bool, progress: Progress
) -> Predictions | None:
    return preview(project, progress, struck) if wanted else None


def _is_due(project: Project) -> bool:
    """New settings for the crowns, and a model from elsewhere, wait for Run."""
    run = project.run
    behind = run is None or (project.run_is_stale and not run.applied_from)
    return behind and len(project.labels.classes) >= 2 and not project.crowns_are_stale


def _train(project: Project, progress: Progress) -> str:
    """A refusal is no reason to interrupt with a dialog."""
    try:
        train_automatically(project, progress)
    except Refusal as refusal:
        return f"No model was trained. {refusal.cause} {refusal.remedy}"
    return "The model has learnt your labels"
