"""TreeSpecies for notebooks and scripts. These names stay; every other module may change."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np

from treespecies_app.analyses.inventory.figures import project_inventory
from treespecies_app.core.crowns import id_of
from treespecies_app.core.errors import Question, Refusal
from treespecies_app.core.inputs import KINDS
from treespecies_app.core.progress import Progress
from treespecies_app.export.files import export_all
from treespecies_app.export.map_fields import in_map_crs, map_fields, map_shapes
from treespecies_app.export.stands import species_rows
from treespecies_app.models.estimator import SpeciesClassifier
from treespecies_app.project import project
from treespecies_app.project.catalog import keeping_added_features
from treespecies_app.project.crown_table import sample_table
from treespecies_app.project.finding import find_crowns
from treespecies_app.report.facts import accuracy_facts, plain
from treespecies_app.store.folders import ProjectInUse

__all__ = ["Project", "ProjectInUse", "Question", "Refusal", "SpeciesClassifier"]

_Place = str | PathLike[str]
_Columns = dict[str, np.ndarray]


class Project:
    """A project folder, made by `Project.create` or `Project.open`.

    Tables are dicts of columns, which `pandas.DataFrame` takes as they are. Bad input raises
    `Refusal`, whose message names the file, the cause and the remedy. Two kinds of it can be
    caught apart: `Question`, which a `setting` settles, and `ProjectInUse`.
    """

    def __init__(self, _opened: project.Project) -> None:
        self._project = _opened

    @classmethod
    def create(cls, folder: _Place) -> Self:
        return cls(project.Project.create(Path(folder)))

    @classmethod
    def open(cls, folder: _Place, *, read_only: bool = False) -> Self:
        """With `read_only` it also opens while a window has the project."""
        return cls(project.Project.open(Path(folder), read_only))

    def close(self) -> None:
        self._project.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def configure(self, **values: Any) -> None:
        """Set inputs and settings, named as the flags of `treespecies run`; the rest stay.

        `lidar` and `images` take one path or several. None removes an input.
        """
        inputs = {}
        for name in KINDS.keys() & values.keys():
            value = values.pop(name)
            if KINDS[name].several and isinstance(value, str | PathLike):
                value = [value]
            inputs[name] = value
        values = keeping_added_features(values, self._project.settings, inputs)
        self._project.configure(replace(self._project.inputs, **inputs), values)

    def run(self, *, progress: Callable[[str, int, int], None] | None = None) -> list[str]:
        """Compute what is out of date, and return the warnings.

        `progress` is called with the stage, the work done and its total (0 when unknown).
        """
        listening = Progress(progress)
        for step in ("crowns", "model"):
            self._project.update(listening, until=step)
        return listening.warnings

    def crowns(self) -> _Columns:
        """The fields of the exported map, and the outlines as shapely polygons in `geometry`."""
        rows = np.arange(len(self._project.require_survey().crowns))
        return map_fields(self._project, rows) | {"geometry": map_shapes(self._project)}

    def features(self) -> _Columns:
        """`crown_id` and every feature, in the order of `crowns()`."""
        rows = np.arange(len(self._project.require_survey().crowns))
        return {"crown_id": id_of(rows)} | self._project.crown_data(rows).features.columns()

    def samples(self) -> _Columns:
        """The labelled crowns, as in the exported `samples.csv`."""
        return in_map_crs(self._project, sample_table(self._project))

    def stands(self, *, calibrated: bool = False) -> _Columns:
        """The columns of `stands.csv`, or of `stands_calibrated.csv`."""
        inventory = project_inventory(self._project)
        if calibrated and not inventory.plot_check:
            cause, remedy = "Nothing calibrates its figures.", "Add complete field plots."
            raise Refusal(self._project.folder, cause, remedy)
        return species_rows(inventory, inventory.tables[calibrated])

    def label(self, crown_ids: Iterable[int | str], species: str | None) -> None:
        """Give crowns, by `crown_id` or `tree_uid`, a species; None clears it. Saved at once."""
        rows = find_crowns(self._project, list(crown_ids))
        if species is None:
            self._project.edit.clear(rows)
        else:
            self._project.edit.label(rows, species)

    def accuracy(self) -> dict[str, Any] | None:
        """The model's figures under the keys of `report.json`; None if none were measured."""
        run = self._project.run
        accuracy = run.evaluation.accuracy if run and run.evaluation else None
        return plain(accuracy_facts(accuracy)) if accuracy else None

    def export(self, folder: _Place | None = None) -> Path:
        """Write the map, rasters and report (to the project's `export`), and return the folder."""
        return export_all(self._project, Progress(), Path(folder) if folder else None)
