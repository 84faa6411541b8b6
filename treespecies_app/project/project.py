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
from treespecies_app.core.grid import Raster
from treespecies_app.core.inputs import Inputs, absolute
from treespecies_app.core.learning import CrownData, TrainingSet
from treespecies_app.core.progress import Progress
from treespecies_app.inputs.copies import recognise_copies
from treespecies_app.inputs.source_copy import keep_copy, load_copy
from treespecies_app.inputs.sources import Sources, read_sources, sources_key
from treespecies_app.labels.places import Area, stored_edits
from treespecies_app.labels.resolve import Labels, resolve_labels
from treespecies_app.project import modelling, teaching
from treespecies_app.project.catalog import check_choices, with_crown_method, with_needed_features
from treespecies_app.project.editor import Editor
from treespecies_app.project.model_runs import ModelRuns
from treespecies_app.project.state import State, make_state
from treespecies_app.project.tree_ids import TreeIds
from treespecies_app.store import configuration, folders
from treespecies_app.store.database import Store
from treespecies_app.store.known_clusters import noting_cluster, require_known
from treespecies_app.survey.crown_map import CrownMap, load_survey
from treespecies_app.survey.job import SurveyJob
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
        self._swapping, self._computing = threading.RLock(), threading.RLock()
        self.tree_ids = TreeIds(folder, read_only)
        self.edit = Editor(
            self.store, lambda: self.state, self._after_edit, lambda: self.model_runs.scored_keys()
        )
        try:
            self._load()
        except BaseException:
            self.close()
            raise

    @classmethod
    def create(cls, folder: Path | str) -> "Project":
        return cls(folders.new_folder(Path(folder)), read_only=False)

    @classmethod
    def open(cls, path: Path | str, read_only: bool = False) -> "Project":
        """`path` is the project's folder, or the project file in it."""
        return cls(folders.existing_folder(Path(path)), read_only)

    def _load(self) -> None:
        self.inputs = configuration.stored_inputs(self.store)
        self.settings = configuration.stored_settings(self.store)
        recognise_copies(
            self.inputs, self.results, Progress(), self.settings.computing.workers, record=False
        )
        sources = load_copy(self.results)
        try:
            sources = self._fresh_sources(sources, Progress())
        except Refusal as refusal:
            sources = replace(sources, key="", warnings=(*sources.warnings, str(refusal)))
        survey, imagery = load_survey(self.results / "survey", self.inputs), None
        if survey:
            survey.workers = self.settings.computing.workers
        if survey and self.inputs.images:
            from treespecies_app.imagery.step import load_imagery

            imagery = load_imagery(self.results / "imagery", survey, self.inputs)
        self.state = make_state(sources, survey, imagery, self.store, self.settings.labels)
        self.model_runs = ModelRuns(self.folder / "runs", self.store)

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
    def results(self) -> Path:
        """Holds only what can be computed again."""
        return self.folder / "results"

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
        sources = self.state.sources
        return stored_edits(self.store, Area(sources.frame, sources.bounds))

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
        if run is None:
            return False
        return run.key not in (modelling.run_key(state, self.settings), state.features_key)

    @property
    def crowns_are_stale(self) -> bool:
        state = self.state
        if state.survey is None or state.survey.key != self._survey_job(state.sources).key:
            return True
        if teaching.awaits_teaching(self.store, self.inputs.example_crowns, self.settings):
            return True
        return self._imagery_key(state.survey) != (state.imagery and state.imagery.key)

    def show_run(self, number: int) -> None:
        self.model_runs.show(number, self.state)
        self.notify("model")

    def configure(
        self,
        inputs: Inputs | None = None,
        settings: Mapping[str, Any] | None = None,
        progress: Progress | None = None,
    ) -> None:
        """Check, then store. Reads the files when the inputs or the way to read them change."""
        self.store.require_writable()
        in_photo = bool(self.survey and self.survey.manifest.rasters and not self.survey.has_canopy)
        settings = with_crown_method(
            noting_cluster(settings or {}),
            self.settings,
            in_photo and bool(inputs and inputs.field),
        )
        wanted = self.settings.changed(settings)
        check_choices(wanted)
        paths, sources = self.inputs if inputs is None else absolute(inputs), None
        reading = self.settings.reading, self.settings.imagery
        may_differ = inputs is not None or (wanted.reading, wanted.imagery) != reading
        may_differ |= wanted.crowns.segmenter != self.settings.crowns.segmenter
        may_differ |= wanted.inventory != self.settings.inventory
        if may_differ and sources_key(paths, wanted) != self.state.sources.key:
            sources = read_sources(paths, wanted, progress or Progress())
        with self._swapping:
            # Another thread may have changed other settings while the files were read.
            before, wanted = self.settings, self.settings.changed(settings)
            # Labels added to finished crowns must not cost a second pass over the points.
            first_labels = self.survey is None and bool(paths.field or paths.crowns)
            wanted = with_needed_features(wanted, first_labels and paths != self.inputs)
            self.store.write(configuration.configuration_changes(paths, wanted, self.folder))
            self.inputs, self.settings = paths, wanted
            if self.survey:
                self.survey.inputs, self.survey.workers = paths, wanted.computing.workers
            if self.imagery:
                self.imagery.follow(paths.images)
            topics = ["settings"] * (wanted != before) + ["inputs"] * (inputs is not None)
            if sources:
                keep_copy(sources, self.results)
            if sources or wanted.labels != before.labels:
                self._swap(sources=sources or self.state.sources)
                topics.append("labels")
        self.notify(*topics)

    def update(
        self,
        progress: Progress | None = None,
        until: str = "model",
        on_tile: Callable[[Crowns, Raster], None] | None = None,
        spare_a_core: bool = False,
    ) -> None:
        """Recompute what is out of date. With too few labels it stops after the crowns.

        `spare_a_core` keeps one from training, for a window in which the user goes on working.
        """
        progress = progress or Progress()
        self.store.require_writable()
        with self._computing:
            self._update_crowns(progress, on_tile, retry=until != "model")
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

    def _update_crowns(
        self, progress: Progress, on_tile: Callable[[Crowns, Raster], None] | None, retry: bool
    ) -> None:
        """With `retry`, files and tiles that failed last time are tried again."""
        before = self.state
        if not self._lacks_only_edits():  # it looks at every file
            recognise_copies(
                self.inputs, self.results, progress, self.settings.computing.workers, record=True
            )
        sources = self._fresh_sources(before.sources, progress)
        if sources.frame is None:
            raise Refusal(
                self.folder,
                "There is nothing to make crowns from.",
                "Add a point cloud, canopy heights or an orthophoto.",
            )
        if sources is not before.sources:
            self._swap(sources=sources)
            self.notify("inputs", "labels")
        survey, imagery, job = before.survey, before.imagery, self._survey_job(sources)
        if survey is None or survey.key != job.key or (retry and not survey.complete):
            from treespecies_app.survey.run import run_survey

            if not (survey and survey.complete and survey.manifest.key == job.unedited_key):
                require_known(self.settings.computing.scheduler, self.folder)
            self.tree_ids.numbers(survey)  # the old crowns hand their ids on to the new
            survey = run_survey(job, self.results / "survey", progress, on_tile)
            self.tree_ids.numbers(survey)
            self._swap(survey=survey, imagery=None)
            self.notify("crowns", "labels")
        if teaching.awaits_teaching(self.store, self.inputs.example_crowns, self.settings):
            if self.inputs.example_crowns:
                self.teach(progress)
            else:
                self._adopt(teaching.Taught())
            return self._update_crowns(progress, on_tile, retry=False)
        imagery, key = self.state.imagery, self._imagery_key(survey)
        if key != (imagery and imagery.key):
            from treespecies_app.imagery.step import update_imagery

            arguments = self.inputs, self.settings, survey, self.results / "imagery", progress
            self._swap(imagery=update_imagery(*arguments) if key else None)
            self.notify("crowns")

    def _lacks_only_edits(self) -> bool:
        if (survey := self.survey) is None:
            return False
        job = self._survey_job(self.state.sources)
        return survey.key != job.key and survey.manifest.key == job.unedited_key

    def _fresh_sources(self, known: Sources, progress: Progress) -> Sources:
        if sources_key(self.inputs, self.settings) == known.key:
            return known
        sources = read_sources(self.inputs, self.settings, progress)
        if not self.read_only:
            keep_copy(sources, self.results)
        return sources

    def _survey_job(self, sources: Sources) -> SurveyJob:
        return SurveyJob(
            lidar=self.inputs.lidar,
            trajectory=self.inputs.trajectory,
            given=sources.given.outlines if sources.given else None,
            frame=sources.frame,
            settings=self.settings,
            edits=() if sources.given else self.crown_edits,
            rasters=self.inputs,
            area=sources.area,
        )

    def _imagery_key(self, survey: CrownMap) -> str | None:
        if not self.inputs.images:
            return None
        from treespecies_app.imagery.step import imagery_key

        return imagery_key(self.inputs, self.settings, survey)

    def _swap(self, **new: Any) -> None:
        """Replace `sources`, `survey` or `imagery`, and match the labels again."""

        def matched(earlier: State) -> State:
            parts = replace(self.state, **new)
            arguments = self.store, self.settings.labels, earlier
            return make_state(parts.sources, parts.survey, parts.imagery, *arguments)

        # A dry run searches the new crowns, so that edits need not wait for that.
        searched = matched(self.state) if "survey" in new else None
        with self._swapping:
            self.state = matched(searched or self.state)

    def _after_edit(self, kinds: set[str]) -> None:
        on_labels = kinds - {"crown_edit", "frame"}
        if kinds & {"tree_move", "plot_shift"}:
            self._swap()
        elif on_labels:
            with self._swapping:
                state, settings = self.state, self.settings.labels
                labels = resolve_labels(state.file_labels, self.store, state.area, settings)
                self.state = replace(state, labels=labels)
        self.notify(*["labels"] * bool(on_labels), "history")
