"""A small simulated survey with waveforms, trained on its Fourier features alone."""

from functools import cache

from treespecies_app.core.inputs import Inputs
from treespecies_app.project.project import Project
from treespecies_app.simulate.forest import write_forest

SETTINGS = {"extra_features": "structure,voxel", "feature_sets": "fourier", "model": "bayes-mean"}


def waveform_project(tmp_path_factory):
    """The project's folder, made once, and the simulator's files. Tests leave both as they are."""
    return _made_in(tmp_path_factory.getbasetemp() / "waveform-forest")


@cache
def _made_in(folder):
    files = write_forest(folder / "data", trees=150, image=False, waveforms=True)
    with Project.create(folder / "project") as project:
        project.configure(Inputs((files.lidar,), field=files.field), SETTINGS)
        project.update()
    return folder / "project", files
