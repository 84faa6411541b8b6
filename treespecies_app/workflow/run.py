"""The whole job in one call: files in, exported map out."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from treespecies_app.core.errors import Refusal
from treespecies_app.core.inputs import check_targets
from treespecies_app.core.progress import Progress
from treespecies_app.export.files import export_all, export_files
from treespecies_app.inputs.source_copy import keep_copy
from treespecies_app.project.catalog import keeping_added_features
from treespecies_app.project.project import Project
from treespecies_app.project.state import State
from treespecies_app.project.teaching import taught
from treespecies_app.store.configuration import configuration_changes
from treespecies_app.store.database import Changes
from treespecies_app.store.folders import is_project, remove_unused_project


def run_job(
    folder: Path,
    inputs: Mapping[str, Any],
    settings: Mapping[str, Any],
    progress: Progress,
    saved_model: Path | None = None,
) -> Path:
    """Make or update the project and export it; inputs and settings not named stay as they are.

    After a refusal an existing project is as it was. A new one stays only if it has its crowns.
    """
    existed, folder_existed = is_project(folder), folder.exists()
    with Project.open(folder) if existed else Project.create(folder) as project:
        before = project.state
        stored = configuration_changes(project.inputs, project.settings, project.folder)
        had_imagery = before.imagery is not None and not project.crowns_are_stale
        try:
            wanted = replace(project.inputs, **inputs)
            check_targets(wanted, *export_files(project.folder / "export"))
            settings = keeping_added_features(settings, project.settings, inputs)
            project.configure(wanted, settings, progress)
            _compute(project, saved_model, progress)
        except Refusal:
            if existed:
                _put_back(project, before, stored, had_imagery)
            elif project.survey is None:
                project.close()
                remove_unused_project(folder, keep_folder=folder_existed)
            raise
        if verdict := taught(project.store).verdict:
            progress.step(verdict)
        return export_all(project, progress)


def _compute(project: Project, saved_model: Path | None, progress: Progress) -> None:
    if saved_model:
        project.apply_model(saved_model, progress)
    else:
        project.update(progress, until="crowns")  # also tries again what failed last time
        project.update(progress)


def _put_back(project: Project, before: State, stored: Changes, had_imagery: bool) -> None:
    project.store.write(stored)
    if project.state.sources is not before.sources:
        keep_copy(before.sources, project.results)
    if before.survey and project.survey is not before.survey:
        before.survey.store.make_current(before.survey.stored_keys[0])
    if had_imagery and project.imagery is not before.imagery:
        # Only the latest image features are kept, so the earlier ones are measured again.
        project.close()
        with suppress(Refusal), Project.open(project.folder) as restored:
            restored.update(until="crowns")
