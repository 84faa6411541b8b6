"""A project: what the window, the command line and the API all drive."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from treespecies_app.canopy.registry import is_learned
from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import CrownEdit, Crowns
from treespecies_app.core.errors import Refusal
from treespecies_app.core.field import FieldTrees
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.learning import CrownData, TrainingSet
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.labels.resolve import Labels
from treespecies_app.project import modelling, teaching
from treespecies_app.project.editor import Editor
from treespecies_app.project.model_runs import ModelRuns
from treespecies_app.project.state import State
from treespecies_app.project.steps import Steps
from treespecies_app.store import folders
from treespecies_app.store.database import Store
from treespecies_app.survey.crown_map import CrownMap
from treespecies_app.survey.job import OnTile
from treespecies_app.training.runs import Run

if TYPE_CHECKING:
    from treespecies_app.imagery.result import Imagery


_NO_TREES = (
    "No trees were found. If there are some, check the lowest tree height (--min-tree-height) and "
    "the height unit (--z-unit), or have the ground classified anew (--ground classify)."
)


class Project:
    """Edits may come from one thread while another computes results."""

    def __init__(self, folder: Path, read_only: bool) -> None:
        self.folder, self.read_only = folder, read_only
        self.store = Store(folder, read_only)
        self._listeners: list[Callable[[str], None]] = []
        self._computing = threading.RLock()
        self.edit = Editor(
            self.store, lambda: self.state, self._after_edit, lambda: self.model_runs.scored_keys()
        )
        try:
            self.steps = Steps(folder, self.store, self.notify)
            self.model_runs = ModelRuns(folder / "runs", self.store)
        except BaseException:
            self.close()
            raise
        self.results, self.tree_ids = self.steps.results, self.steps.tree_ids

    @classmethod
    def create(cls, folder: Path | str) -> "Project":
        return cls(folders.new_folder(Path(folder)), read_only=False)

    @classmethod
    def open(cls, path: Path | str, read_only: bool = False) -> "Project":
        """`path` is the project's folder, or the project file in it."""
        return cls(folders.existing_folder(Path(path)), read_only)

    def close(self) -> None:
        self.store.close()

    def __enter__(self) -> "Project":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def subscribe(self, listener: Callable[[str], None]) -> None:
        """`listener` hears what changed, on whichever thread changed it."""
        self._listeners.append(listener)

    @property
    def inputs(self) -> Inputs:
        return self.steps.inputs

    @property
    def settings(self) -> Settings:
        return self.steps.settings

    @property
    def state(self) -> State:
        return self.steps.state

    @property
    def survey(self) -> CrownMap | None:
        return self.state.survey

    def require_survey(self) -> CrownMap:
        if (survey := self.survey) is None:
            raise Refusal(self.folder, "The project has no crowns yet.", "Run it first.")
        return survey

    @property
    def imagery(self) -> "Imagery | None":
        return self.state.imagery

    @property
    def crowns(self) -> Crowns:
        return self.state.crowns

    @property
    def field(self) -> FieldTrees | None:
        return self.state.trees if len(self.state.trees) else None

    @property
    def labels(self) -> Labels:
        return self.state.labels

    @property
    def uses_network(self) -> bool:
        return is_learned(self.settings.crowns)

    @property
    def crown_edits(self) -> tuple[CrownEdit, ...]:
        return self.steps.crown_edits

    @property
    def feature_names(self) -> tuple[str, ...]:
        return tuple(name for table in self.state.tables for name in table.names)

    def feature(self, name: str) -> Array:
        return next(table.column(name) for table in self.state.tables if name in table.names)

    def crown_data(self, rows: Array, with_pixels: bool = False) -> CrownData:
        return self.state.crown_data(rows, with_pixels)

    def training_set(self) -> TrainingSet:
        state = self.state
        if len(state.labels.classes) < 2:
            raise Refusal(self.folder, "There are too few labels to train on.", self.labels_needed)
        return state.training_set()

    @property
    def labels_needed(self) -> str:
        return modelling.labels_needed(self.settings)

    @property
    def runs(self) -> list[Run]:
        return self.model_runs.runs

    @property
    def run(self) -> Run | None:
        """The model run that the map shows."""
        return self.model_runs.shown(self.state)

    @property
    def run_is_stale(self) -> bool:
        run, state = self.run, self.state
        if run is None or run.key == state.features_key:
            return False
        return not modelling.is_current(self.model_runs, run, state, self.settings)

    @property
    def crowns_are_stale(self) -> bool:
        return self.steps.are_stale or self._awaits_teaching()

    def _awaits_teaching(self) -> bool:
        return teaching.awaits_teaching(self.store, self.inputs.example_crowns, self.settings)

    def show_run(self, number: int) -> None:
        self.model_runs.show(number, self.state)
        self.notify("model")

    def configure(
        self,
        inputs: Inputs | None = None,
        settings: Mapping[str, Any] | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.store.require_writable()
        self.steps.configure(inputs, settings or {}, progress or Progress())

    def update(
        self,
        progress: Progress | None = None,
        until: str = "model",
        on_tile: OnTile | None = None,
        spare_a_core: bool = False,
    ) -> None:
        """Recompute what is out of date. With too few labels it stops after the crowns.

        `spare_a_core` keeps one from training, for a window in which the user goes on working.
        """
        progress = progress or Progress()
        self.store.require_writable()
        with self._computing:
            self.steps.update_survey(progress, on_tile, retry=until != "model")
            while self._awaits_teaching():
                if self.inputs.example_crowns:
                    self.teach(progress)
                else:
                    self._adopt(teaching.Taught())
                self.steps.update_survey(progress, on_tile, retry=False)
            self.steps.update_imagery(progress)
            state = self.state
        for warning in self.warnings:
            progress.warn(warning)
        if until == "model":
            settings = modelling.sparing_a_core(self.settings) if spare_a_core else self.settings
            modelling.update_model(self.model_runs, state, settings, progress)
            self.notify("model")

    def apply_model(self, path: Path, progress: Progress | None = None) -> None:
        """Classify the crowns with a model saved from another project."""
        progress = progress or Progress()
        self.configure(settings=modelling.saved_model_settings(path, self.settings, self.state))
        self.update(progress, until="crowns")
        modelling.apply_saved(self.model_runs, path, self.state, self.settings, progress)
        self.notify("model")

    def teach(self, progress: Progress) -> str:
        """Adapt the crown network to the examples, from the next `update` on. Says how it went."""
        self.store.require_writable()
        path = self.inputs.example_crowns
        result = teaching.teach(self.state, self.store, path, self.settings, progress)
        self._adopt(result)
        return result.verdict

    def _adopt(self, result: teaching.Taught) -> None:
        teaching.record(self.store, result)
        self.configure(settings={"adaptation": result.adaptation})

    def forget_teaching(self) -> None:
        self.edit.save(
            "Forget the examples",
            dict.fromkeys(("example", key) for key in self.store.items("example")),
        )
        self.configure(replace(self.inputs, example_crowns=None))
        self._adopt(teaching.Taught())

    def mark_examples(self, rows: Array, on: bool = True) -> None:
        changes = teaching.example_changes(self.state, self.store, rows, on)
        self.edit.save("Mark example crowns" if on else "Unmark example crowns", changes)

    @property
    def warnings(self) -> list[str]:
        state = self.state
        parts: list[Any] = [state.sources, state.survey, state.imagery, state.labels, self.tree_ids]
        texts = [text for part in parts if part is not None for text in part.warnings]
        return list(dict.fromkeys(texts + [_NO_TREES] * bool(state.survey and not state.crowns)))

    def notify(self, *topics: str) -> None:
        for topic in topics:
            for listener in self._listeners:
                listener(topic)

    def _after_edit(self, kinds: set[str]) -> None:
        on_labels = kinds - {"crown_edit", "frame"}
        if kinds & {"tree_move", "plot_shift"}:
            self.steps.match_labels()
        elif on_labels:
            self.steps.apply_label_edits()
        self.notify(*["labels"] * bool(on_labels), "history")
