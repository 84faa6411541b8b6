"""The ways to colour crowns. They work on integers, as a view may hold half a million."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import find_keys, row_of_id
from treespecies_app.gui.map.scales import HEAT, Categories, Ramp, Scale
from treespecies_app.labels.resolve import pick
from treespecies_app.project.crown_table import map_colours, predicted_names, sample_table
from treespecies_app.project.project import Project

MODES = {
    "species": "Species",
    "label": "Label",
    "predicted": "Prediction",
    "confidence": "Confidence",
    "suspicion": "Suspicion",
    "height": "Height",
    "outline": "Outline only",
}
FEATURE = "feature:"  # followed by its name, this is a mode too


@dataclass(frozen=True)
class Colouring:
    """Holds on to what the project was when it was made, so any thread may use it."""

    scale: Scale
    values: Callable[[Array], Array]  # of crown rows
    note: str = ""  # why no crown has a colour

    def colours(self, rows: Array) -> Array:
        """RGBA bytes, transparent where a crown has no value."""
        return self.scale.colour(self.values(rows))


def colour_crowns(project: Project, mode: str) -> Colouring:
    feature = mode.removeprefix(FEATURE)
    if mode.startswith(FEATURE) and feature in project.feature_names:
        return _measured(feature, project.feature(feature))
    if mode == "height":
        return _measured("Height (m)", project.crowns.height)
    if mode in ("predicted", "confidence", "suspicion") and project.run is None:
        return _blank(f"Train a model to see the {MODES[mode].lower()}.")
    if mode in ("species", "label", "predicted"):
        return _named(project, mode)
    if mode == "confidence":
        return _confidence(project)
    if mode == "suspicion":
        return _suspicion(project)
    return _blank()


def _blank(note: str = "") -> Colouring:
    return Colouring(Categories("", {}), lambda rows: np.full(len(rows), -1), note)


def _measured(title: str, values: Array) -> Colouring:
    return Colouring(Ramp.spanning(title, values), lambda rows: values[rows])


def _named(project: Project, mode: str) -> Colouring:
    """As in the export, the species is the label unless that is excluded, else the prediction."""
    labels, palette = project.labels, map_colours(project)
    run = None if mode == "label" else project.run
    trusted = labels.verdict != "exclude"
    shown = trusted if mode == "species" else np.full(len(labels), mode == "label")
    rows_given, given = labels.rows[shown], labels.given[shown].tolist()
    classes = predicted_names(project, run)
    present = {*given, *classes}
    names = [species.name for species in labels.species if species.name in present]
    position = {name: index for index, name in enumerate(dict.fromkeys(names + classes))}
    of_label = np.array([position[name] for name in given], np.int32)
    of_class = np.array([*(position[name] for name in classes), -1], np.int32)

    def values(rows: Array) -> Array:
        index = np.full(len(rows), -1, np.int32)
        if run:
            index = of_class[pick(run.predicted, find_keys(run.keys, labels.crowns.keys[rows]), -1)]
        at = find_keys(rows_given, rows)
        return np.where(at >= 0, pick(of_label, at, -1), index)

    return Colouring(Categories(MODES[mode], {name: palette[name] for name in position}), values)


def _confidence(project: Project) -> Colouring:
    run, keys = project.run, project.crowns.keys
    assert run is not None
    return Colouring(
        Ramp("Confidence", 0, 1),
        lambda rows: pick(run.confidence, find_keys(run.keys, keys[rows]), np.nan),
    )


def _suspicion(project: Project) -> Colouring:
    samples = sample_table(project)
    labelled, suspicion = row_of_id(samples["crown_id"]), samples["suspicion"]
    return Colouring(
        Ramp("Suspicion", 0, 1, HEAT),
        lambda rows: pick(suspicion, find_keys(labelled, rows), np.nan),
    )
