"""The model step: train on the labels, or apply a model from elsewhere."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np

from treespecies_app.cache.keys import digest
from treespecies_app.cache.workers import thread_count
from treespecies_app.core.arrays import Array
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.core.settings.declare import key_values
from treespecies_app.models.storage import load_model
from treespecies_app.project.catalog import choices
from treespecies_app.project.model_runs import ModelRuns
from treespecies_app.project.state import State
from treespecies_app.training.made_with import images_named_in, settings_for
from treespecies_app.training.runs import Run, apply_model, make_run

if TYPE_CHECKING:
    from treespecies_app.training.predicting import CrownSource


def _run_key(state: State, settings: Settings) -> str:
    return digest(state.training_key, key_values(settings.learning))


def is_current(model_runs: ModelRuns, run: Run, state: State, settings: Settings) -> bool:
    """Whether training would give this run again."""
    return run.key == _run_key(state, settings) and model_runs.knew_matches(run, state)


def labels_needed(settings: Settings) -> str:
    fewest = settings.labels.min_class_size
    return f"Label at least {fewest} crowns of each of two species, or add field trees."


def sparing_a_core(settings: Settings) -> Settings:
    """A number of workers that the user has stated stands."""
    workers = settings.computing.workers or max(1, thread_count(None) - 1)
    return settings.changed({"workers": workers})


def update_model(
    model_runs: ModelRuns, state: State, settings: Settings, progress: Progress
) -> None:
    """With too few labels, a saved model follows the crowns and a trained one leaves the map."""
    run = model_runs.chosen()
    if len(state.labels.classes) >= 2:
        _train(model_runs, state, settings, progress)
    elif run and run.applied_from:
        if run.key != state.features_key:
            with TemporaryDirectory() as folder:
                run.save_model(path := Path(folder, Path(run.applied_from).name))
                apply_saved(model_runs, path, state, settings, progress)
    elif run or len(state.labels) or len(state.trees):
        model_runs.hide()
        unused = ((state.labels.verdict == "exclude") | state.labels.test).sum()
        why = f" {unused:,} labels are excluded or kept for testing." if unused else ""
        progress.warn(f"No model was trained.{why} {labels_needed(settings)}")


def apply_saved(
    model_runs: ModelRuns, path: Path, state: State, settings: Settings, progress: Progress
) -> None:
    arguments = state.features_key, path, *covered_crowns(state), progress
    model_runs.add(apply_model(model_runs.folder, *arguments, settings.computing.workers), state)


def saved_model_settings(path: Path, settings: Settings, state: State) -> dict[str, Any]:
    """Those that it was made with, and the optional feature sets that it reads."""
    model = load_model(path)
    wanted = {*model.familiar.scaler.sets, *settings.features.extra_features.split(",")}
    extra = ",".join(entry.name for entry in choices("extra_feature_sets") if entry.name in wanted)
    images = (model.made_with or {}).get("model_images") or images_named_in(model.feature_names)
    values = settings_for(model.made_with, settings, bool(state.survey))
    values |= {"extra_features": extra, "model_images": images}
    # A model that was made from these very data leaves their features as they are.
    own = brightness_settings(state)
    return {name: value for name, value in values.items() if not value or own.get(name) != value}


def brightness_settings(state: State) -> dict[str, Any]:
    """How bright the data are, so that a model can bring another survey to the same scale."""
    profile = state.survey and state.survey.manifest.decided.get("intensity")
    return {
        "model_images": json.dumps(state.imagery.for_model) if state.imagery else None,
        "model_intensity": json.dumps(profile) if profile else None,
    }


def covered_crowns(state: State) -> tuple[Array, "CrownSource"]:
    """The keys and the data of the crowns that anything is known of. Only they are classified."""
    if not state.imagery or not len(state.imagery.uncovered):
        return state.crowns.keys, state.crown_data
    kept = np.delete(np.arange(len(state.crowns)), state.imagery.uncovered)
    return state.crowns.keys[kept], lambda rows, pixels: state.crown_data(kept[rows], pixels)


def _train(model_runs: ModelRuns, state: State, settings: Settings, progress: Progress) -> None:
    if earlier := [run for run in model_runs.runs if is_current(model_runs, run, state, settings)]:
        model_runs.show(earlier[-1].number, state)
        for warning in earlier[-1].warnings:
            progress.warn(warning)
        return
    key, keys = _run_key(state, settings), state.crowns.keys
    sample_keys = keys[state.labels.rows[state.sample_positions]]
    settings = settings.changed(brightness_settings(state))
    progress.step("Gathering the labelled crowns")
    arguments = state.training_set(), sample_keys, *covered_crowns(state), settings, progress
    model_runs.add(make_run(model_runs.folder, key, *arguments), state)
