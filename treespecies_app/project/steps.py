"""From a project's inputs and settings to its state: sources, survey, imagery and labels."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from treespecies_app.core.crowns import CrownEdit
from treespecies_app.core.errors import Refusal
from treespecies_app.core.inputs import Inputs, absolute
from treespecies_app.core.progress import Progress
from treespecies_app.inputs.copies import recognise_copies
from treespecies_app.inputs.source_copy import keep_copy, load_copy
from treespecies_app.inputs.sources import Sources, read_sources, sources_key
from treespecies_app.labels.places import Area, stored_edits
from treespecies_app.labels.resolve import resolve_labels
from treespecies_app.project.catalog import check_choices, with_crown_method, with_needed_features
from treespecies_app.project.state import State, make_state
from treespecies_app.project.tree_ids import TreeIds
from treespecies_app.store import configuration
from treespecies_app.store.database import Store
from treespecies_app.store.known_clusters import noting_cluster, require_known
from treespecies_app.survey.crown_map import load_survey
from treespecies_app.survey.job import OnTile, SurveyJob


class Steps:
    """Each is redone only when it is out of date. Edits may come while another thread does so."""

    def __init__(self, folder: Path, store: Store, notify: Callable[..., None]) -> None:
        self._folder, self._store, self._notify = folder, store, notify
        self._swapping = threading.RLock()
        self.results = folder / "results"  # holds only what can be computed again
        self.tree_ids = TreeIds(folder, store.read_only)
        self.inputs = configuration.stored_inputs(store)
        self.settings = configuration.stored_settings(store)
        self.state = self._stored_state()

    def _stored_state(self) -> State:
        workers = self.settings.computing.workers
        recognise_copies(self.inputs, self.results, Progress(), workers, record=False)
        sources = load_copy(self.results)
        try:
            sources = self._fresh_sources(sources, Progress())
        except Refusal as refusal:
            sources = replace(sources, key="", warnings=(*sources.warnings, str(refusal)))
        survey, imagery = load_survey(self.results / "survey", self.inputs), None
        if survey:
            survey.workers = workers
        if survey and self.inputs.images:
            from treespecies_app.imagery.step import load_imagery

            imagery = load_imagery(self.results / "imagery", survey, self.inputs)
        return make_state(sources, survey, imagery, self._store, self.settings.labels)

    def configure(
        self, inputs: Inputs | None, settings: Mapping[str, Any], progress: Progress
    ) -> None:
        """Check, then store. Reads the files when the inputs or the way to read them change."""
        survey = self.state.survey
        in_photo = bool(survey and survey.manifest.rasters and not survey.has_canopy)
        settings = with_crown_method(
            noting_cluster(settings), self.settings, in_photo and bool(inputs and inputs.field)
        )
        wanted = self.settings.changed(settings)
        check_choices(wanted)
        paths, sources = self.inputs if inputs is None else absolute(inputs), None
        reading = self.settings.reading, self.settings.imagery
        may_differ = inputs is not None or (wanted.reading, wanted.imagery) != reading
        may_differ |= wanted.crowns.segmenter != self.settings.crowns.segmenter
        may_differ |= wanted.inventory != self.settings.inventory
        if may_differ and sources_key(paths, wanted) != self.state.sources.key:
            sources = read_sources(paths, wanted, progress)
        with self._swapping:
            # Another thread may have changed other settings while the files were read.
            before, wanted, state = self.settings, self.settings.changed(settings), self.state
            # Labels added to finished crowns must not cost a second pass over the points.
            first_labels = state.survey is None and bool(paths.field or paths.crowns)
            wanted = with_needed_features(wanted, first_labels and paths != self.inputs)
            self._store.write(configuration.configuration_changes(paths, wanted, self._folder))
            self.inputs, self.settings = paths, wanted
            if state.survey:
                state.survey.inputs, state.survey.workers = paths, wanted.computing.workers
            if state.imagery:
                state.imagery.follow(paths.images)
            topics = ["settings"] * (wanted != before) + ["inputs"] * (inputs is not None)
            if sources:
                keep_copy(sources, self.results)
            if sources or wanted.labels != before.labels:
                self.match_labels(sources=sources or state.sources)
                topics.append("labels")
        self._notify(*topics)

    @property
    def crown_edits(self) -> tuple[CrownEdit, ...]:
        sources = self.state.sources
        return stored_edits(self._store, Area(sources.frame, sources.bounds))

    def survey_job(self) -> SurveyJob:
        sources = self.state.sources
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

    @property
    def are_stale(self) -> bool:
        state = self.state
        if state.survey is None or state.survey.key != self.survey_job().key:
            return True
        return self._imagery_key(state) != (state.imagery and state.imagery.key)

    def update_survey(self, progress: Progress, on_tile: OnTile | None, retry: bool) -> None:
        """With `retry`, files and tiles that failed last time are tried again."""
        if not self._lacks_only_edits():  # it looks at every file
            workers = self.settings.computing.workers
            recognise_copies(self.inputs, self.results, progress, workers, record=True)
        self._update_sources(progress)
        survey, job = self.state.survey, self.survey_job()
        if survey and survey.key == job.key and (survey.complete or not retry):
            return
        from treespecies_app.survey.run import run_survey

        if not (survey and survey.complete and survey.manifest.key == job.unedited_key):
            require_known(self.settings.computing.scheduler, self._folder)
        self.tree_ids.numbers(survey)  # the old crowns hand their ids on to the new
        survey = run_survey(job, self.results / "survey", progress, on_tile)
        self.tree_ids.numbers(survey)
        self.match_labels(survey=survey, imagery=None)
        self._notify("crowns", "labels")

    def _lacks_only_edits(self) -> bool:
        if (survey := self.state.survey) is None:
            return False
        job = self.survey_job()
        return survey.key != job.key and survey.manifest.key == job.unedited_key

    def _update_sources(self, progress: Progress) -> None:
        known = self.state.sources
        sources = self._fresh_sources(known, progress)
        if sources.frame is None:
            raise Refusal(
                self._folder,
                "There is nothing to make crowns from.",
                "Add a point cloud, canopy heights or an orthophoto.",
            )
        if sources is not known:
            self.match_labels(sources=sources)
            self._notify("inputs", "labels")

    def _fresh_sources(self, known: Sources, progress: Progress) -> Sources:
        if sources_key(self.inputs, self.settings) == known.key:
            return known
        sources = read_sources(self.inputs, self.settings, progress)
        if not self._store.read_only:
            keep_copy(sources, self.results)
        return sources

    def update_imagery(self, progress: Progress) -> None:
        state = self.state
        key = self._imagery_key(state)
        if state.survey and key != (state.imagery and state.imagery.key):
            from treespecies_app.imagery.step import update_imagery

            arguments = self.inputs, self.settings, state.survey, self.results / "imagery", progress
            self.match_labels(imagery=update_imagery(*arguments) if key else None)
            self._notify("crowns")

    def _imagery_key(self, state: State) -> str | None:
        if not (self.inputs.images and state.survey):
            return None
        from treespecies_app.imagery.step import imagery_key

        return imagery_key(self.inputs, self.settings, state.survey)

    def match_labels(self, **new: Any) -> None:
        """Match the field trees to the crowns, after replacing `sources`, `survey` or `imagery`."""

        def matched(earlier: State) -> State:
            parts = replace(self.state, **new)
            arguments = self._store, self.settings.labels, earlier
            return make_state(parts.sources, parts.survey, parts.imagery, *arguments)

        # A dry run searches the new crowns, so that edits need not wait for that.
        searched = matched(self.state) if "survey" in new else None
        with self._swapping:
            self.state = matched(searched or self.state)

    def apply_label_edits(self) -> None:
        with self._swapping:
            state, settings = self.state, self.settings.labels
            labels = resolve_labels(state.file_labels, self._store, state.area, settings)
            self.state = replace(state, labels=labels)
