"""The choices for each analysis of feature sets, and the work that they stand for."""

from collections.abc import Callable
from dataclasses import replace
from types import ModuleType

from PySide6.QtWidgets import QCheckBox, QFormLayout, QMenu, QPushButton, QWidget

from treespecies_app.analyses.experiments.feature_groups import ALL, computed_sets, paper_groups
from treespecies_app.analyses.experiments.findings import Findings
from treespecies_app.analyses.experiments.groupings import PAPER_MODEL, likely_conifers
from treespecies_app.core.progress import Progress
from treespecies_app.core.table import FeatureTable
from treespecies_app.gui.editors import Choice, Options
from treespecies_app.gui.widgets import literal, row
from treespecies_app.project.catalog import choices
from treespecies_app.project.project import Project

Work = Callable[[Progress], Findings]


class AnalysisForm(QWidget):
    title = about = ""

    def __init__(self) -> None:
        super().__init__()
        self.rows = QFormLayout(self)
        self.rows.setContentsMargins(0, 0, 0, 0)
        self.rows.setVerticalSpacing(4)

    def offer(self, project: Project, features: FeatureTable) -> None:
        """Bring the choices up to date; `features` has the project's columns."""
        raise NotImplementedError

    def work(self, project: Project) -> Work:
        raise NotImplementedError


class TableForm(AnalysisForm):
    title = "Accuracy by feature set"
    about = "Shows which feature sets tell which species apart, as accuracy and kappa."

    def __init__(self) -> None:
        super().__init__()
        self.sets, self.model, self.pairs = Choice(), _classifiers(), QCheckBox("Pairs")
        self.pairs.setToolTip("Also score every pair of species. This takes longer.")
        self.pairs.setChecked(True)
        self.conifers, conifers = QMenu(self), QPushButton("Conifers")
        conifers.setMenu(self.conifers)
        self._groups: dict[str, list[str]] = {}
        self.rows.addRow("Rows", self.sets)
        self.rows.addRow("Classifier", self.model)
        self.rows.addRow("Species", row(conifers, self.pairs))

    def offer(self, project: Project, features: FeatureTable) -> None:
        groups = {
            "Feature sets": computed_sets(features),
            "Vaughn's groups": paper_groups(features),
        }
        self._groups = groups
        _keep(self.sets, [(title, title) for title, names in groups.items() if names], 0)
        species = project.labels.classes
        ticked = dict.fromkeys(likely_conifers(species), True) | self._ticked()
        self.conifers.clear()
        for name in species:
            action = self.conifers.addAction(literal(name))
            action.setData(name)
            action.setCheckable(True)
            action.setChecked(ticked.get(name, False))

    def work(self, project: Project) -> Work:
        sets, pairs = self._groups.get(self.sets.currentData(), []), self.pairs.isChecked()
        settings = replace(project.settings.learning, model=self.model.currentData())
        conifers = [name for name, ticked in self._ticked().items() if ticked]
        workers = project.settings.computing.workers
        return lambda progress: _analyses().feature_set_table(
            project.training_set(), sets, settings, progress, conifers, pairs, workers
        )

    def _ticked(self) -> dict[str, bool]:
        return {action.data(): action.isChecked() for action in self.conifers.actions()}


class LiddellForm(AnalysisForm):
    title = "Test two models"
    about = (
        "Liddell's exact test says whether one of two models is right more often than the other."
    )

    def __init__(self) -> None:
        super().__init__()
        self.sides = [(_classifiers(), Choice()) for _ in range(2)]
        for title, (model, features) in zip(("First", "Second"), self.sides, strict=True):
            self.rows.addRow(title, model)
            self.rows.addRow("on", features)

    def offer(self, project: Project, features: FeatureTable) -> None:
        _keep(self.sides[0][1], _feature_options(features), 0)
        _keep(self.sides[1][1], _feature_options(features), ALL)

    def work(self, project: Project) -> Work:
        first, second = ((model.currentData(), sets.currentData()) for model, sets in self.sides)
        settings, workers = project.settings.learning, project.settings.computing.workers
        return lambda progress: _analyses().liddell(
            project.training_set(), first, second, settings, progress, workers
        )


class CorrelationForm(AnalysisForm):
    title = "Correlate two feature sets"
    about = (
        "Canonical correlation shows how far two feature sets say the same of the labelled crowns."
    )

    def __init__(self) -> None:
        super().__init__()
        self.sides = [Choice(), Choice()]
        for title, choice in zip(("First", "Second"), self.sides, strict=True):
            self.rows.addRow(title, choice)

    def offer(self, project: Project, features: FeatureTable) -> None:
        for default, choice in enumerate(self.sides):
            _keep(choice, _feature_options(features), default)

    def work(self, project: Project) -> Work:
        first, second = (choice.currentData() for choice in self.sides)
        return lambda progress: _analyses().canonical_correlation(
            project.training_set().data.features, first, second, progress
        )


def _analyses() -> ModuleType:
    """Loaded by the background work, since it takes long enough to stall the window."""
    from treespecies_app.analyses.experiments import feature_sets as analyses

    return analyses


def _classifiers() -> Choice:
    choice = Choice([(entry.name, entry.title) for entry in choices("models")])
    choice.choose(PAPER_MODEL)
    return choice


def _feature_options(features: FeatureTable) -> Options:
    names = dict.fromkeys([*computed_sets(features), *paper_groups(features)])
    return [(name, name) for name in names]


def _keep(choice: Choice, options: Options, default: int | str) -> None:
    """Offer these, and keep what was chosen; else take the value or the position `default`."""
    chosen, values = choice.currentData(), [value for value, _ in options]
    choice.set_options(options)
    if chosen in values or default in values:
        choice.choose(chosen if chosen in values else default)
    elif isinstance(default, int):
        choice.setCurrentIndex(min(default, len(values) - 1))
