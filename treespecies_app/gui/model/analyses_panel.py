"""Experiments on the project's labels. None of them changes the map."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QStackedWidget, QWidget

from treespecies_app.core.progress import Progress
from treespecies_app.gui.dialogs import choose_target
from treespecies_app.gui.editors import Choice
from treespecies_app.gui.model.experiment_views import (
    ComparisonView,
    CurvesView,
    ImportanceView,
)
from treespecies_app.gui.session import Session
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import button, column, label, row
from treespecies_app.project.catalog import choices
from treespecies_app.project.project import Project


@dataclass(frozen=True)
class Experiment:
    title: str
    about: str
    view: Callable[[], Any]
    function: str  # of analyses.experiments.files
    all_models: bool = False


EXPERIMENTS = {
    "svms": Experiment(
        "Compare the four SVMs",
        "The plain SVM and the three weighted ones of Nguyen 2019, on the same folds.",
        ComparisonView,
        "compare_models",
    ),
    "classifiers": Experiment(
        "Compare all classifiers",
        "Every classifier that this data allows, on the same folds. This can take minutes.",
        ComparisonView,
        "compare_models",
        all_models=True,
    ),
    "wrong_labels": Experiment(
        "Add wrong labels",
        "How the plain and the weighted SVM bear more and more wrongly labelled crowns.",
        CurvesView,
        "wrong_label_experiment",
    ),
    "thinning": Experiment(
        "Thin the rare species",
        "When the weights pay: the four SVMs with fewer and fewer labels of the rare species,"
        " tuned as in the paper and as here. This can take minutes.",
        CurvesView,
        "thinning_experiment",
    ),
    "importance": Experiment(
        "Feature importance",
        "What the chosen classifier loses when a feature, or a whole set, is shuffled.",
        ImportanceView,
        "permutation_importance",
    ),
}


class AnalysesPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._found: dict[str, tuple[Any, object]] = {}  # the result, and what it was made from
        self.choice = Choice([(name, each.title) for name, each in EXPERIMENTS.items()])
        self.choice.setMinimumContentsLength(20)
        self.choice.setAccessibleName("Analysis")
        self.choice.currentIndexChanged.connect(self._show)
        self.compute_button = button("Compute", self._compute, "run")
        self.save_button = button("Save table…", lambda: self._save("save_table", ".csv"), "save")
        self.plot_button = button("Save plot…", lambda: self._save("save_plot", ".svg"), "image")
        self.stale = label("Out of date", "banner", wrap=False)
        self.caption, self._about = label(role="muted"), label(role="muted")
        self._about.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.views = {name: each.view() for name, each in EXPERIMENTS.items()}
        self._pages = QStackedWidget()
        for page in (self._about, *self.views.values()):
            self._pages.addWidget(page)
        tools = (
            self.choice,
            self.compute_button,
            self.stale,
            None,
            self.plot_button,
            self.save_button,
        )
        layout = column(row(*tools), self._pages, self.caption, margin=6, spacing=4)
        layout.setStretchFactor(self._pages, 1)
        self.setLayout(layout)
        session.project_opened.connect(self._found.clear)
        Watch(self, session, self._show, "labels", "crowns", "settings", "theme", "jobs")

    def _show(self) -> None:
        name, project = self.choice.currentData(), self._session.project
        ready = project is not None and len(project.labels.classes) > 1
        found, source = self._found.get(name, (None, None))
        running = any(job.title == EXPERIMENTS[name].title for job in self._session.jobs.jobs)
        self.compute_button.setEnabled(ready and not running)
        self.save_button.setEnabled(found is not None)
        self.plot_button.setVisible(found is not None and EXPERIMENTS[name].view is CurvesView)
        self.stale.setVisible(bool(found and project and source != _source(project)))
        needed = (
            project.labels_needed
            if project and not ready
            else "Computing…"
            if running
            else "Press Compute."
        )
        self._about.setText(f"{EXPERIMENTS[name].about}\n{needed}")
        self.caption.setText(self.views[name].show_result(found) if found else "")
        self._pages.setCurrentWidget(self.views[name] if found else self._about)

    def _compute(self) -> None:
        name, project = self.choice.currentData(), self._session.project
        assert project
        experiment = EXPERIMENTS[name]
        more = (
            {"models": [entry.name for entry in choices("models")]} if experiment.all_models else {}
        )

        def work(progress: Progress) -> tuple[Any, object]:
            settings, source = project.settings, _source(project)
            arguments = (
                project.training_set(),
                settings.learning,
                progress,
                settings.computing.workers,
            )
            return _analysis(experiment.function)(*arguments, **more), source

        def keep(found: tuple[Any, object]) -> None:
            self._found[name] = found
            self._show()

        self._session.start(experiment.title, work, keep, lane="model")

    def _save(self, function: str, ending: str) -> None:
        session, name = self._session, self.choice.currentData()
        assert session.project
        save = partial(session.save, partial(_analysis(function), self._found[name][0]))
        choose_target(self, "Save the result", save, session.project.folder / f"{name}{ending}")


def _source(project: Project) -> object:
    return project.state.training_key, project.settings.learning


def _analysis(function: str) -> Callable[..., Any]:
    """Imported on first use, by the background thread, as it brings in scikit-learn."""
    from treespecies_app.analyses.experiments import files as analyses

    return getattr(analyses, function)
