"""The ways to colour crowns. They work on integers, as a view may hold half a million."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from treespecies_app.analyses.preview import Predictions
from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import find_keys, row_of_id
from treespecies_app.core.feature_titles import feature_title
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
# How a crown is filled, as the alpha of its colour. With 0 it has no colour at all.
LABEL_FILL, VALUE_FILL, PREDICTED_FILL, UNUSUAL_FILL, NO_FILL = 160, 150, 56, 55, 1
_PREVIEW = "Preview: a quick guess from your latest labels"


@dataclass(frozen=True)
class Colouring:
    """Holds on to what the project was when it was made, so any thread may use it."""

    scale: Scale
    values: Callable[[Array], Array]  # of crown rows
    note: str = ""  # why no crown has a colour, or that the colours are a preview
    fills: Callable[[Array], Array] = lambda rows: np.full(len(rows), VALUE_FILL)
    fill_key: Categories | None = None  # the legend of `fills`

    def colours(self, rows: Array) -> Array:
        """RGBA bytes, transparent where a crown has no value."""
        return self.scale.colour(self.values(rows))


def colour_crowns(project: Project, mode: str, preview: Predictions | None = None) -> Colouring:
    feature = mode.removeprefix(FEATURE)
    if mode.startswith(FEATURE) and feature in project.feature_names:
        return _measured(feature_title(feature), project.feature(feature))
    if mode == "height":
        return _measured("Height (m)", project.crowns.height)
    unknown = ("suspicion",) if preview else ("predicted", "confidence", "suspicion")
    if mode in unknown and project.run is None:
        return _blank(f"Train a model to see the {MODES[mode].lower()}.")
    if mode in ("species", "label", "predicted"):
        return _named(project, mode, None if mode == "label" else preview)
    if mode == "confidence" and preview:
        return Colouring(Ramp("Confidence", 0, 1), preview.confidence.__getitem__, _PREVIEW)
    if mode == "confidence":
        return _confidence(project)
    if mode == "suspicion":
        return _suspicion(project)
    return _blank()


def _blank(note: str = "") -> Colouring:
    return Colouring(Categories("", {}), lambda rows: np.full(len(rows), -1), note)


def _measured(title: str, values: Array) -> Colouring:
    return Colouring(Ramp.spanning(title, values), lambda rows: values[rows])


def _named(project: Project, mode: str, preview: Predictions | None) -> Colouring:
    """As in the export, the species is the label unless that is excluded, else the prediction."""
    labels, palette = project.labels, map_colours(project)
    run = None if mode == "label" or preview else project.run
    trusted = labels.verdict != "exclude"
    shown = trusted if mode == "species" else np.full(len(labels), mode == "label")
    rows_given, given = labels.rows[shown], labels.given[shown].tolist()
    classes = preview.classes if preview else predicted_names(project, run)
    present = {*given, *classes}
    names = [species.name for species in labels.species if species.name in present]
    position = {name: index for index, name in enumerate(dict.fromkeys(names + classes))}
    of_label = np.array([position[name] for name in given], np.int32)
    of_class = np.array([*(position[name] for name in classes), -1], np.int32)

    def of_run(values: Array, rows: Array, missing: int) -> Array:
        assert run is not None
        return pick(values, find_keys(run.keys, labels.crowns.keys[rows]), missing)

    def values(rows: Array) -> Array:
        index = np.full(len(rows), -1, np.int32)
        if preview:
            index = of_class[preview.number[rows]]
        elif run:
            index = of_class[of_run(run.predicted, rows, -1)]
        at = find_keys(rows_given, rows)
        return np.where(at >= 0, pick(of_label, at, -1), index)

    def fills(rows: Array) -> Array:
        fill = np.full(len(rows), VALUE_FILL if mode == "predicted" else PREDICTED_FILL)
        if run:
            fill[of_run(run.novel, rows, False)] = UNUSUAL_FILL
        return np.where(find_keys(rows_given, rows) >= 0, LABEL_FILL, fill)

    key = {}
    if mode == "species" and classes:
        key = {"Labelled": "#e0808080", "Preview" if preview else "Predicted": "#38808080"}
    if run and run.novel.any():
        key["Hatched: unusual"] = ""
    # A preview may still know a species that has just been renamed.
    scale = Categories(MODES[mode], {name: palette.get(name, "#808080") for name in position})
    return Colouring(scale, values, _PREVIEW if preview else "", fills, Categories("Fill", key))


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
