"""Which of a project's crowns to label next."""

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.progress import Progress
from treespecies_app.models.label_next import choose_batch
from treespecies_app.project.project import Project
from treespecies_app.training.predicting import check_fits

_CANDIDATES, _CANDIDATES_WITH_PIXELS = 20_000, 3000


def label_next(project: Project, count: int, progress: Progress) -> Array:
    """Rows of unlabelled crowns that the shown model is unsure of, and that are unlike."""
    run, state = project.run, project.state
    if run is None:
        raise Refusal(project.folder, "There is no model yet.", project.labels_needed)
    progress.step("Choosing crowns to label")
    rows = np.setdiff1d(np.arange(len(state.crowns)), state.labels.rows)
    if not len(rows):
        raise Refusal(project.folder, "Every crown is labelled.", "Review the labels instead.")
    model, seed = run.model, project.settings.learning.seed
    check_fits(model, project.folder, len(state.crowns), state.crown_data, Progress())
    most = max(_CANDIDATES_WITH_PIXELS if model.needs_pixels else _CANDIDATES, count)
    rows = np.sort(np.random.default_rng(seed).permutation(rows)[:most])
    return rows[choose_batch(model, state.crown_data(rows, model.needs_pixels), count, seed)]
