"""A project's species shares: as mapped, and as estimated from the model's probabilities."""

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import find_keys
from treespecies_app.core.learning import Estimate, ShareEstimates
from treespecies_app.labels.resolve import pick
from treespecies_app.models.shares import confusion_rates, estimate_shares, tested_counts
from treespecies_app.project.crown_table import predicted_names
from treespecies_app.project.project import Project


def species_shares(project: Project) -> ShareEstimates:
    """A label counts as certain, unless it is excluded or was accepted from a prediction."""
    labels, run = project.labels, project.run
    classes = predicted_names(project, run)
    names = list(dict.fromkeys([*(item.name for item in labels.species), *classes]))
    place = {name: at for at, name in enumerate(names)}
    given = np.array([place[name] for name in labels.given], np.int64)
    trusted, unknown = labels.verdict != "exclude", [Estimate(np.nan, np.nan, np.nan)] * len(names)
    counts = np.bincount(given[trusted], minlength=len(names))
    if run is None:
        return ShareEstimates.of(names, counts, unknown, 0)

    at = find_keys(run.keys, labels.crowns.keys)
    predicted, novel = pick(run.predicted, at, -1), pick(run.novel, at, False)
    # Species may have been merged since the run, so several classes may share a name.
    naming = np.eye(len(names), dtype=np.int64)[[place[name] for name in classes]]

    def without(chosen: Array, weights: Array | None = None) -> Array:
        """The crowns of each predicted class, less those of the chosen labels."""
        slots = predicted.astype(np.int64) + 1
        slots[labels.rows[chosen]] = 0
        return np.bincount(slots, weights, len(classes) + 1)[1:].astype(np.int64)

    counts += without(trusted) @ naming
    unusual = int(without(trusted, novel).sum())
    accuracy, rates = run.evaluation.accuracy if run.evaluation else None, run.rates
    if rates is None and accuracy:
        rates = confusion_rates(accuracy, run.classes)
    if rates is None:
        return ShareEstimates.of(names, counts, unknown, unusual)
    sure = trusted & ~labels.accepted
    tested = tested_counts(accuracy, run.classes, len(run.sample_keys))
    known = np.bincount(given[sure], minlength=len(names))
    estimates = estimate_shares(without(sure), without(sure, novel), rates @ naming, tested, known)
    mapped = {name: estimates[place[name]] for name in classes}
    widened = [
        own if name in mapped else _not_mapped(own, mapped.get(labels.class_of.get(name, "")))
        for name, own in zip(names, estimates, strict=True)
    ]
    return ShareEstimates.of(names, counts, widened, unusual)


def _not_mapped(labelled: Estimate, its_class: Estimate | None) -> Estimate:
    """Any crown of a species' group may be that species. Without a group, nothing bounds it."""
    if its_class is None:
        return Estimate(labelled.value, np.nan, np.nan)
    return Estimate(labelled.value, labelled.low, min(labelled.high + its_class.high, 1.0))
