"""The demo: a simulated forest, run through the ordinary pipeline."""

from pathlib import Path

from treespecies_app.core.errors import Refusal
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.progress import Progress
from treespecies_app.project.project import Project
from treespecies_app.simulate.forest import write_forest
from treespecies_app.store.folders import is_project

_DATA_FOLDER = "simulated-forest"


def make_demo(
    folder: Path, progress: Progress, trees: int = 2000, waveforms: bool = False
) -> Project:
    """Make the demo in `folder`, or bring the one there up to date, keeping its edits."""
    data = folder / _DATA_FOLDER
    if is_project(folder) and not data.is_dir():
        raise Refusal(folder, "Another project is here.", "Choose a new folder for the demo.")
    project = Project.open(folder) if is_project(folder) else Project.create(folder)
    try:
        if not project.inputs.lidar:
            data.mkdir(exist_ok=True)  # marks the project as a demo, also if it is cancelled now
            progress.step("Simulating a forest")
            files = write_forest(data, trees, waveforms=waveforms)
            assert files.image
            inputs = Inputs(lidar=(files.lidar,), images=(files.image,), field=files.field)
            project.configure(inputs, progress=progress)
        project.update(progress)
    except BaseException:
        project.close()
        raise
    return project
