"""The training set of a project or of a table, for the experiments."""

from collections.abc import Mapping
from typing import Any

from treespecies_app.core.errors import Refusal
from treespecies_app.core.learning import TrainingSet
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.project.catalog import check_choices
from treespecies_app.project.project import Project
from treespecies_app.store.folders import is_project
from treespecies_app.training.feature_file import TableInputs, read_feature_file


def open_samples(
    inputs: TableInputs, changes: Mapping[str, Any], progress: Progress
) -> tuple[TrainingSet, Settings]:
    """`inputs.path` is a project or a table. A project's settings apply, and stay as they are."""
    if not (is_project(inputs.path) or inputs.path.is_dir()):
        settings = Settings().changed(changes)
        return read_feature_file(inputs, settings.reading, progress).samples, settings
    if inputs != TableInputs(inputs.path):
        cause = "This is a project, and the options that name columns or files are for a table."
        raise Refusal(inputs.path, cause, "Leave them out.")
    with Project.open(inputs.path, read_only=True) as project:
        settings = project.settings.changed(changes)
        check_choices(settings)
        return project.training_set(), settings
