"""Which of a project's crowns to label next."""

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.progress import Progress
from treespecies_app.models.label_next import choose_batch
from treespecies_app.project.project import Project
from treespecies_app.training.predicting import check_fits

_CANDIDATES, _CANDIDATES_WITH_PIXELS = 20_000, 3000
_SMALLEST = 0.15  # of the median crown's area
_THINNEST = 3.5  # length squared over area; a circle has 1.3


def label_next(project: Project, count: int, progress: Progress) -> Array:
    """Rows of unlabelled crowns that the shown model has not seen the like of, or is unsure of."""
    run, state = project.run, project.state
    if run is None:
        raise Refusal(project.folder, "There is no model yet.", project.labels_needed)
    progress.step("Choosing crowns to label")
    rows = np.setdiff1d(np.arange(len(state.crowns)), state.labels.rows)
    if not len(rows):
        raise Refusal(project.folder, "Every crown is labelled.", "Review the labels instead.")
    model, seed = run.model, project.settings.learning.seed
    check_fits(model, project.folder, len(state.crowns), state.crown_data, Progress())
    whole = rows[is_whole(project)[rows]]
    rows = whole if len(whole) >= count else rows
    most = max(_CANDIDATES_WITH_PIXELS if model.needs_pixels else _CANDIDATES, count)
    rows = np.sort(np.random.default_rng(seed).permutation(rows)[:most])
    return rows[choose_batch(model, state.crown_data(rows, model.needs_pixels), count, seed)]


def is_whole(project: Project) -> Array:
    """False for slivers and crowns cut by the survey's edge, which are hard to judge."""
    crowns = project.crowns
    area, boxes = np.asarray(crowns.area), crowns.outlines.boxes
    length = (boxes[:, 2:] - boxes[:, :2]).max(axis=1)
    whole = (area >= _SMALLEST * np.median(area)) & (length**2 <= _THINNEST * area)
    edge = project.require_survey().attributes.get("edge")
    return np.asarray(whole if edge is None else whole & ~(edge > 0))
