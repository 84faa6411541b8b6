"""A random sample of a map's crowns to check, and what their labels say about the whole map.

The sample belongs to the run whose map it was drawn from. Later runs train on its labels, so they
cannot be judged by it.
"""

from dataclasses import dataclass

import numpy as np

from treespecies_app.cache.atomic import replacing
from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import find_keys
from treespecies_app.core.errors import Refusal
from treespecies_app.core.learning import Estimate, MapAccuracy
from treespecies_app.labels.resolve import pick
from treespecies_app.models.map_accuracy import CheckedSample, draw_sample
from treespecies_app.project.modelling import covered_crowns
from treespecies_app.project.project import Project
from treespecies_app.training.runs import Run

_FILE = "check.npy"
_ENOUGH_PER_CLASS = 10


@dataclass(frozen=True)
class MapCheck:
    run: Run
    rows: Array  # of the project's crowns, in the order to check them; -1 where a crown is gone
    mapped: Array  # into `run.classes`
    reference: Array  # the class of each crown's label; empty until it is checked

    @property
    def waiting(self) -> Array:
        """Rows of the crowns that still need a label."""
        return self.rows[(self.reference == "") & (self.rows >= 0)]


def draw_check(project: Project, size: int) -> MapCheck:
    """Draw from the shown run's map, in place of any earlier sample of that map."""
    project.store.require_writable()
    run = project.run
    if run is None or not np.array_equal(run.keys, covered_crowns(project.state)[0]):
        raise Refusal(
            project.folder, "These crowns have no species map yet.", "Train a model first."
        )
    untrained = np.flatnonzero(find_keys(run.sample_keys, run.keys) < 0)
    if not len(untrained):
        cause = "Every crown was labelled for training, so the map holds no prediction to check."
        raise Refusal(project.folder, cause, "Use the model's own accuracy.")
    drawn = draw_sample(run.predicted[untrained], size, run.settings.seed + run.number)
    with replacing(run.folder / _FILE) as temporary:
        np.save(temporary, untrained[drawn])
    project.notify("model")
    return _check_of(project, run)


def load_check(project: Project) -> MapCheck | None:
    """The shown run's sample, else that of the latest run that has one."""
    runs = [run for run in (project.run, *reversed(project.runs)) if run]
    runs = [run for run in runs if project.model_runs.fits(run, project.state)]
    sampled = next((run for run in runs if (run.folder / _FILE).is_file()), None)
    return _check_of(project, sampled) if sampled else None


def _check_of(project: Project, run: Run) -> MapCheck:
    drawn, labels = run.array(_FILE.removesuffix(".npy")), project.labels
    rows = labels.crowns.rows_of(run.keys[drawn])
    # In the run's own terms. A species that it did not know is a reference too: the map is wrong.
    class_of = project.model_runs.class_of(run, labels)
    classes = np.array([class_of[name] for name in labels.given], object)
    classes[labels.accepted] = ""  # a prediction cannot check itself
    return MapCheck(run, rows, run.predicted[drawn], pick(classes, labels.positions_of(rows), ""))


def map_accuracy(project: Project) -> MapAccuracy | None:
    """None until each mapped class has two checked crowns, or all that were drawn of it."""
    check = load_check(project)
    if check is None:
        return None
    run, done = check.run, check.reference != ""
    drawn, checked = (
        np.bincount(m, None, len(run.classes)) for m in (check.mapped, check.mapped[done])
    )
    if (checked < np.minimum(drawn, 2)).any():
        return None
    classes = (*run.classes, *sorted({*check.reference[done], *run.sample_labels} - {*run.classes}))
    code_of = {name: code for code, name in enumerate(classes)}
    area = pick(np.asarray(project.crowns.area, float), project.crowns.rows_of(run.keys), 0).clip(
        1e-6
    )
    trained = _trusted_samples(project, run)
    known = np.array([code_of[name] for name in run.sample_labels[trained[trained >= 0]]], int)
    known_area = np.bincount(known, area[trained >= 0], len(classes))
    strata = run.predicted[trained < 0]
    sample = CheckedSample(
        check.mapped[done],
        np.array([code_of[name] for name in check.reference[done]]),
        np.asarray(project.crowns.area[check.rows[done]], float).clip(1e-6),
        np.bincount(strata, None, len(classes)),
        np.bincount(strata, area[trained < 0], len(classes)),
    )
    total, codes = float(area.sum()), range(len(classes))

    def share_of_all(code: int) -> Estimate:
        """The training crowns have their labels on the map, and count as known."""
        ends = np.array(list(vars(sample.share(code)).values()))
        return Estimate(*((ends * sample.stratum_area.sum() + known_area[code]) / total).tolist())

    return MapAccuracy(
        run.number,
        len(done),
        int(done.sum()),
        tuple(project.model_runs.names_now(run, classes, project.labels)),
        sample.overall(),
        tuple(map(sample.producer, codes)),
        tuple(map(sample.user, codes)),
        tuple(map(share_of_all, codes)),
        tuple(((sample.stratum_area + known_area) / total).tolist()),
        total,
        _warnings(check, checked, sample.stratum_crowns),
    )


def _trusted_samples(project: Project, run: Run) -> Array:
    """Each crown's place among the run's samples; -1 where the map shows a prediction."""
    labels = project.labels
    excluded = labels.crowns.keys[labels.rows[labels.verdict == "exclude"]]
    return np.where(np.isin(run.keys, excluded), -1, find_keys(run.sample_keys, run.keys))


def _warnings(check: MapCheck, checked: Array, crowns: Array) -> tuple[str, ...]:
    warnings = []
    if waiting := len(check.waiting):
        warnings.append(
            f"{waiting:,} of the drawn crowns have no label yet."
            " Skipping the hard ones flatters the map."
        )
    if gone := int((check.rows < 0).sum()):
        warnings.append(f"{gone:,} of the drawn crowns have changed since, and are left out.")
    thin = [
        n
        for n, c, k in zip(check.run.classes, checked, crowns, strict=False)
        if c < min(k, _ENOUGH_PER_CLASS)
    ]
    if thin:
        warnings.append(
            f"Under {_ENOUGH_PER_CLASS} crowns are checked of {', '.join(thin)}, so the intervals"
            " may be too narrow."
        )
    return tuple(warnings)
