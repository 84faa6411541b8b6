"""The learning curve and the trimmed mean, each a page with its options and its result."""

from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtWidgets import QSpinBox, QWidget

from treespecies_app.core.numbers import decimal
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.declare import Declaration
from treespecies_app.core.settings.imagery import CURVE_REPEATS, CURVE_TREES, HALF_SPLITS
from treespecies_app.gui.dialogs import choose_target
from treespecies_app.gui.imagery.chart import Chart, Line
from treespecies_app.gui.session import Session
from treespecies_app.gui.tables import TextTable
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import button, column, label, row, tool_button, tooltip
from treespecies_app.project.project import Project

_MODEL_COLOURS = {
    "knn": "#999999",
    "bayes-pixel": "#3b8fd4",
    "bayes-mean": "#e69f00",
    "bayes-two-stage": "#1ba37e",
}


class Experiment(QWidget):
    """Runs `compute` in the background, and has `show_result` fill `content`."""

    title = ""
    about = ""

    def __init__(self, session: Session, content: QWidget, *options: Declaration) -> None:
        super().__init__()
        self._session, self._content = session, content
        self.result: Any = None
        self.options = [_number_field(declared) for declared in options]
        self.start = button("Compute", self._start, "run")
        self.save_button = tool_button("save", "Save as CSV", self._ask_to_save)
        controls = row()
        for declared, field in zip(options, self.options, strict=True):
            controls.addLayout(row(label(declared.title, wrap=False), field))
        self._about = label(self.about, "muted")
        layout = column(
            row(controls, self.start, None, self.save_button), self._about, content, None
        )
        layout.setStretchFactor(content, 1000)
        self.setLayout(layout)
        session.project_opened.connect(partial(self._take, None))
        Watch(self, session, self._enable, "jobs", "labels")
        Watch(self, session, self._show, "theme")

    def compute(self, project: Project, options: list[int], progress: Progress) -> Any:
        raise NotImplementedError

    def show_result(self) -> None:
        raise NotImplementedError

    def save(self, path: Path) -> None:
        raise NotImplementedError

    def _start(self) -> None:
        if project := self._session.project:
            work = partial(self.compute, project, [field.value() for field in self.options])
            self._session.start(self.title, work, self._take, lane="model")

    def _take(self, result: Any) -> None:
        self.result = result
        self._show()

    def _enable(self) -> None:
        running = any(job.title == self.title for job in self._session.jobs.jobs)
        self.start.setEnabled(self._session.project is not None and not running)

    def _show(self) -> None:
        done = self.result is not None
        self.save_button.setEnabled(done)
        self._content.setVisible(done)
        self._about.setVisible(not done)
        if done:
            self.show_result()

    def _ask_to_save(self) -> None:
        if project := self._session.project:
            suggested = project.folder / "export" / f"{self.title.lower().replace(' ', '_')}.csv"
            choose_target(self, "Save as CSV", partial(self._session.save, self.save), suggested)


class CurvePage(Experiment):
    title = "Learning curve"
    about = (
        "How accuracy grows with the number of labelled trees, for nearest neighbours and the "
        "Bayes classifiers. Trees are drawn at random, so the figures compare methods; the "
        "Accuracy panel says how good the map is."
    )

    def __init__(self, session: Session) -> None:
        self.chart = Chart()
        super().__init__(session, self.chart, CURVE_TREES, CURVE_REPEATS)

    def compute(self, project: Project, options: list[int], progress: Progress) -> Any:
        samples = project.training_set()
        return _analyses("sampling").learning_curve(samples, project.settings, *options, progress)

    def show_result(self) -> None:
        sizes = self.result.sizes
        step = 1 + len(sizes) // 21
        lines = [
            Line(name, _MODEL_COLOURS[name], 100 * shares.mean(axis=1), 100 * shares.std(axis=1))
            for name, shares in self.result.accuracy.items()
        ]
        self.chart.plot.getAxis("bottom").setTicks([[(size, str(size)) for size in sizes[::step]]])
        titles = "Training trees per species", "Trees right (%)"
        self.chart.show_lines(np.array(sizes), lines, titles)

    def save(self, path: Path) -> None:
        _analyses().save_curve(self.result, path)


class SplitsPage(Experiment):
    title = "Trimmed mean"
    about = (
        "What texture and crown shape add to the bands. An SVM learns from a random half of each "
        "species and is tested on the other half; the best and the worst 5 % of the splits are "
        "left out of the mean."
    )

    def __init__(self, session: Session) -> None:
        self.table = TextTable(("Features", "Trimmed mean accuracy", "Best split"), figures=1)
        super().__init__(session, self.table, HALF_SPLITS)

    def compute(self, project: Project, options: list[int], progress: Progress) -> Any:
        return _analyses().trimmed_means(project, "svm", *options, progress)

    def show_result(self) -> None:
        figures = [(r.title, r.trimmed_mean, r.accuracy.max()) for r in self.result]
        self.table.set_rows(
            [(title, *(decimal(100 * f, 1, "%") for f in shares)) for title, *shares in figures]
        )

    def save(self, path: Path) -> None:
        _analyses().save_splits(self.result, path)


def _analyses(module: str = "image_features") -> Any:
    """Loaded on first use, on the job's thread, since it brings in the classifiers."""
    return import_module(f"treespecies_app.analyses.experiments.{module}")


def _number_field(declared: Declaration) -> QSpinBox:
    low, high = declared.bounds or (1, 1)
    field = QSpinBox(minimum=int(low), maximum=int(high), value=declared.default)
    field.setToolTip(tooltip(declared.help))
    field.setAccessibleName(declared.title)
    return field
