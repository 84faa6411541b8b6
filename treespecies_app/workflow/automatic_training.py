"""Training that nobody asked for by name. Its runs do not pile up."""

import shutil

from treespecies_app.analyses.map_check import load_check
from treespecies_app.core.progress import Progress
from treespecies_app.project.project import Project

# A view may still be reading the run before the latest.
_KEPT = 3


def train_automatically(project: Project, progress: Progress) -> None:
    """Runs that the user made, and the one whose map is being checked, are never removed."""
    earlier = {run.number for run in project.runs}
    project.update(progress, spare_a_core=True)
    numbers = [
        *project.store.items("view").get("automatic_runs", ()),
        *(run.number for run in project.runs if run.number not in earlier),
    ]
    check = load_check(project)
    in_use = {run.number for run in (project.run, check and check.run) if run}
    old = [run for run in project.runs if run.number in set(numbers[:-_KEPT]) - in_use]
    project.model_runs.runs = [run for run in project.runs if run not in old]
    for run in old:
        shutil.rmtree(run.folder, ignore_errors=True)
    forgotten = {("run", str(run.number)): None for run in old}
    project.store.write({("view", "automatic_runs"): numbers[-_KEPT:], **forgotten})
    if old:
        project.notify("model")
