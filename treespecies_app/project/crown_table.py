"""What is known of each crown and each label, as columns for views and exports."""

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import find_keys, id_of
from treespecies_app.labels.resolve import Labels, pick
from treespecies_app.labels.species import palette_colour
from treespecies_app.project.project import Project
from treespecies_app.training.runs import Run


def crown_table(project: Project, rows: Array) -> dict[str, Array]:
    """The fields of the exported map, in working coordinates."""
    state, run = project.state, project.run
    labels = state.labels
    crowns, rows = labels.crowns, np.asarray(rows, np.int64)
    at = labels.positions_of(rows)
    given = pick(labels.given, at, "")
    trusted = (at >= 0) & (pick(labels.verdict, at, "") != "exclude")
    number, confidence, novel = _predictions(run, crowns.keys[rows])
    names, groups = [*predicted_names(project, run), ""], {s.name: s.group for s in labels.species}
    predicted = np.array(names, object)[number]
    predicted_class = np.array([groups.get(name) or name for name in names], object)[number]
    learnt_class = pick(labels.label, at, "")
    return {
        "crown_id": id_of(rows),
        "x": crowns.x[rows],
        "y": crowns.y[rows],
        "height": crowns.height[rows],
        "area": crowns.area[rows],
        "label": given,
        "predicted": predicted,
        "species": np.where(trusted, given, predicted),
        "confidence": confidence,
        "suspicion": pick(_scores(project, labels, run)["suspicion"], at, np.nan),
        "class": np.where(trusted & (learnt_class != ""), learnt_class, predicted_class),
        "unusual": novel,
        "tree_uid": project.tree_ids.texts(state.survey, rows),
        "accepted": pick(labels.accepted, at, False),
    }


def sample_table(project: Project) -> dict[str, Array]:
    """One row per labelled crown; `predicted` is out of fold."""
    state = project.state
    labels = state.labels
    return {
        "crown_id": id_of(labels.rows),
        "x": labels.crowns.x[labels.rows],
        "y": labels.crowns.y[labels.rows],
        "height": labels.evidence.crown_height,
        "label": labels.given,
        "class": labels.label,
        "origin": labels.origin,
        "plot": labels.plot,
        **_scores(project, labels, project.run),
        "flagged": labels.flagged,
        "verdict": labels.verdict,
        "note": labels.note,
        "stem_distance": labels.evidence.distance,
        "height_difference": labels.evidence.height_difference,
        "other_species": labels.evidence.other_species,
        "tree_uid": project.tree_ids.texts(state.survey, labels.rows),
    }


def predicted_names(project: Project, run: Run | None) -> list[str]:
    """What each of `run.classes` is called now. Merged species share a name."""
    return project.model_runs.names_now(run, run.classes, project.labels) if run else []


def map_colours(project: Project) -> dict[str, str]:
    """A colour for every name on the map, also the classes of a model from elsewhere."""
    colours = dict(project.labels.colours)
    for name in predicted_names(project, project.run):
        colours.setdefault(name, palette_colour(len(colours) - 1))
    return colours


def _predictions(run: Run | None, keys: Array) -> tuple[Array, Array, Array]:
    if run is None:
        return np.full(len(keys), -1), np.full(len(keys), np.nan), np.zeros(len(keys), bool)
    at = find_keys(run.keys, keys)
    predicted = pick(run.predicted, at, -1)
    return predicted, pick(run.confidence, at, np.nan), pick(run.novel, at, False)


def _scores(project: Project, labels: Labels, run: Run | None) -> dict[str, Array]:
    """The run's findings per label. Its doubts are dropped where the label has since changed."""
    blanks = {"predicted": "", "confidence": np.nan, "weight": np.nan}
    doubts = {"suspicion": np.nan, "reason": "", "suggested": ""}
    if run is None or run.evaluation is None:
        return {
            name: np.full(len(labels), blank, object if blank == "" else float)
            for name, blank in (blanks | doubts).items()
        }
    scores = vars(run.evaluation.samples) | {"label": run.sample_labels}
    for name in ("label", "predicted", "suggested"):
        scores[name] = np.array(project.model_runs.names_now(run, scores[name], labels), object)
    at = find_keys(run.sample_keys, labels.crowns.keys[labels.rows])
    unchanged = np.where(pick(scores["label"], at, "") == labels.label, at, -1)
    return {name: pick(scores[name], at, blank) for name, blank in blanks.items()} | {
        name: pick(scores[name], unchanged, blank) for name, blank in doubts.items()
    }
