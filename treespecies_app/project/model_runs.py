"""A project's model runs: which one the map shows, and what its classes are called now."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.labels.resolve import Labels
from treespecies_app.project.state import State
from treespecies_app.store.database import Store
from treespecies_app.training.runs import Run, load_runs

_NO_RUN = 0


class ModelRuns:
    def __init__(self, folder: Path, store: Store) -> None:
        self.folder, self._store = folder, store
        self.runs = load_runs(folder)

    def chosen(self) -> Run | None:
        """The latest run, unless another or none was asked for."""
        number, runs = self._store.items("view").get("run"), self.runs
        if number == _NO_RUN or not runs:
            return None
        return next((run for run in runs if run.number == number), runs[-1])

    def shown(self, state: State) -> Run | None:
        run = self.chosen()
        return run if run and self.fits(run, state) else None

    def scored_keys(self) -> Array:
        """The crowns whose labels the latest training has judged."""
        for run in reversed(self.runs):
            if not run.applied_from:
                with suppress(Refusal):
                    return run.sample_keys
        return np.zeros(0, np.int64)

    def fits(self, run: Run, state: State) -> bool:
        """False when a changed file of crowns has given the run's keys to other crowns."""
        return bool(self._facts(run).get("numbering", state.numbering) == state.numbering)

    def knew_matches(self, run: Run, state: State) -> bool:
        """False when the run's doubts rest on field trees that have since been corrected."""
        return bool(self._facts(run).get("matches", state.matches_key) == state.matches_key)

    def show(self, number: int, state: State) -> None:
        run = next((run for run in self.runs if run.number == number), None)
        if run is None:
            remedy = "treespecies status lists the runs."
            raise Refusal(self.folder.parent, f"There is no model run {number}.", remedy)
        if not self.fits(run, state):
            cause = f"Run {number} was made for another file of crowns."
            raise Refusal(self.folder.parent, cause, "Train again with its settings.")
        self._store.write({("view", "run"): number})

    def hide(self) -> None:
        self._store.write({("view", "run"): _NO_RUN})

    def add(self, run: Run, state: State) -> None:
        """`state` is what the run was made from; the species may have been renamed since."""
        facts: dict[str, Any] = {"numbering": state.numbering}
        if not run.applied_from:
            facts |= {"aliases": dict(state.labels.aliases), "class_of": state.labels.class_of}
            facts["matches"] = state.matches_key
        self.runs = [*self.runs, run]
        self._store.write({("run", str(run.number)): facts, ("view", "run"): run.number})

    def names_now(self, run: Run, names: Iterable[str], labels: Labels) -> list[str]:
        """Species or classes as the run knew them, after the renaming done or undone since."""
        then, now = self._facts(run).get("aliases", {}), labels.aliases
        renamed = {
            then.get(first, first): now.get(first, first)
            for first in sorted({*then, *now})
            if then.get(first, first) != now.get(first, first)
        }
        if not renamed:
            return list(names)
        # A merger that was undone leaves the class with the species that has its name.
        parted = {name for name in then.values() if name not in then and name not in now}
        parted &= labels.class_of.keys()
        return [name if name in parted else renamed.get(name, name) for name in names]

    def class_of(self, run: Run, labels: Labels) -> dict[str, str]:
        """For each of today's species, the class that it had in the run, else its own name."""
        then = self._facts(run).get("class_of") or {name: name for name in run.classes}
        known = dict(zip(self.names_now(run, then, labels), then.values(), strict=True))
        return {
            name: known.get(name) or (today if today in run.classes else name)
            for name, today in labels.class_of.items()
        }

    def _facts(self, run: Run) -> Mapping[str, Any]:
        return dict(self._store.items("run").get(str(run.number), {}))
