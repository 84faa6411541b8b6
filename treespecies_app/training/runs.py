"""Model runs: each a folder with the model, its evaluation and its answer for every crown."""

import json
import shutil
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from treespecies_app.cache.atomic import replacing
from treespecies_app.core.arrays import Array
from treespecies_app.core.errors import Refusal
from treespecies_app.core.learning import Evaluation, TrainingSet
from treespecies_app.core.progress import Progress, SubProgress
from treespecies_app.core.settings import Settings
from treespecies_app.core.settings.declare import declarations
from treespecies_app.core.settings.model import ModelSettings
from treespecies_app.models import storage
from treespecies_app.training.made_with import made_with

if TYPE_CHECKING:
    from treespecies_app.models.model import Model
    from treespecies_app.training.predicting import CrownSource

MODEL_SUFFIX = ".tsmodel"
_FACTS, _MODEL, _EVALUATION = "run.json", f"model{MODEL_SUFFIX}", "evaluation.zip"


@dataclass(frozen=True)
class Run:
    """What is large is read when first asked for."""

    folder: Path
    number: int
    created: datetime
    key: str
    title: str
    settings: ModelSettings
    classes: tuple[str, ...]
    warnings: tuple[str, ...]
    applied_from: str  # the file of a model from elsewhere; empty for one trained here

    @cached_property
    def model(self) -> "Model":
        return storage.load_model(self.folder / _MODEL)

    @cached_property
    def evaluation(self) -> Evaluation | None:
        return None if self.applied_from else storage.load_evaluation(self.folder / _EVALUATION)

    @cached_property
    def sample_keys(self) -> Array:
        return self.array("sample_keys")

    @cached_property
    def sample_labels(self) -> Array:
        return self.array("sample_labels").astype(object)

    @cached_property
    def sample_reference(self) -> Array:
        """The labels as they were scored; empty for those that were not."""
        stored = (self.folder / "sample_reference.npy").exists()
        return self.array("sample_reference").astype(object) if stored else self.sample_labels

    @cached_property
    def keys(self) -> Array:
        return self.array("keys")

    @cached_property
    def predicted(self) -> Array:
        """An index into `classes` for each of `keys`."""
        return self.array("predicted")

    @cached_property
    def confidence(self) -> Array:
        return self.array("confidence")

    @cached_property
    def novel(self) -> Array:
        return self.array("novel")

    @cached_property
    def rates(self) -> Array | None:
        """What the crowns mapped as each class truly are; None in a run of format 1."""
        return self.array("rates") if (self.folder / "rates.npy").exists() else None

    def save_model(self, path: Path) -> None:
        """A file that `apply_model` takes in any other project."""
        with replacing(path) as temporary:
            shutil.copyfile(self.folder / _MODEL, temporary)

    def array(self, name: str) -> Array:
        path = self.folder / f"{name}.npy"
        try:
            return np.load(path, allow_pickle=False)
        except (OSError, ValueError, EOFError) as error:
            remedy = "Delete this run's folder, and train again."
            raise Refusal(path, "A file of this model run is damaged.", remedy) from error


def load_runs(folder: Path) -> list[Run]:
    """Oldest first. A run that was cut short or cannot be read is passed over: it can be redone."""
    runs = []
    for number in _numbers(folder):
        try:
            runs.append(_load(folder / str(number)))
        except (OSError, ValueError, LookupError, TypeError):
            continue
    return runs


def _numbers(folder: Path) -> list[int]:
    return sorted(int(path.name) for path in folder.glob("*") if path.name.isdecimal())


def _load(folder: Path) -> Run:
    facts = json.loads((folder / _FACTS).read_text(encoding="utf-8"))
    declared = declarations(ModelSettings)
    return Run(
        folder,
        int(folder.name),
        datetime.fromisoformat(facts["created"]),
        facts["key"],
        facts["title"],
        ModelSettings(**{n: facts["settings"].get(n, d.in_format_1) for n, d in declared.items()}),
        tuple(facts["classes"]),
        tuple(facts["warnings"]),
        facts["applied_from"],
    )


def make_run(
    folder: Path,
    key: str,
    samples: TrainingSet,
    sample_keys: Array,
    crown_keys: Array,
    crown_data: "CrownSource",
    settings: Settings,
    progress: Progress,
) -> Run:
    from treespecies_app.models.training import train
    from treespecies_app.models.validation import flags
    from treespecies_app.training.predicting import classify

    own, workers = SubProgress(progress), settings.computing.workers
    model, evaluation = train(samples, settings.learning, own, workers)
    model = replace(model, made_with=made_with(settings))
    known = (samples.reference != "") & ~flags(samples.excluded, samples)
    labelled = np.isin(crown_keys, sample_keys[known])
    found = classify(model, len(crown_keys), crown_data, own, workers, labelled)
    arrays = {"sample_keys": sample_keys, "sample_labels": samples.labels.astype(str)}
    arrays["sample_reference"] = samples.reference.astype(str)
    facts = {"title": evaluation.model_title, "settings": asdict(settings.learning)}
    facts |= {"key": key, "warnings": own.warnings, "applied_from": ""}
    return _store(folder, facts, model, evaluation, arrays | found._asdict() | {"keys": crown_keys})


def apply_model(
    folder: Path,
    key: str,
    model_path: Path,
    crown_keys: Array,
    crown_data: "CrownSource",
    progress: Progress,
    workers: int | None = None,
) -> Run:
    from treespecies_app.training.predicting import check_fits, classify

    model, own = storage.load_model(model_path), SubProgress(progress)
    check_fits(model, model_path, len(crown_keys), crown_data, own)
    found = classify(model, len(crown_keys), crown_data, own, workers)
    arrays = {"sample_keys": np.zeros(0, np.int64), "sample_labels": np.zeros(0, str)}
    facts = {"title": f"Saved model {model_path.name}", "settings": {"model": model.name}}
    facts |= {"key": key, "warnings": own.warnings, "applied_from": str(model_path)}
    return _store(folder, facts, model, None, arrays | found._asdict() | {"keys": crown_keys})


def _store(
    runs: Path,
    facts: dict[str, Any],
    model: "Model",
    evaluation: Evaluation | None,
    arrays: dict[str, Array],
) -> Run:
    folder = runs / str(max(_numbers(runs), default=0) + 1)
    with replacing(folder / _MODEL) as temporary:
        storage.save_model(model, temporary)
        if evaluation:
            storage.save_evaluation(evaluation, temporary.with_name(_EVALUATION))
        for name, values in arrays.items():
            np.save(temporary.with_name(f"{name}.npy"), values, allow_pickle=False)
    created = datetime.now().astimezone().isoformat(timespec="seconds")
    # Written last: without it the folder is not a run.
    with replacing(folder / _FACTS) as temporary:
        text = json.dumps({**facts, "created": created, "classes": model.classes}, indent=1)
        temporary.write_text(text, encoding="utf-8")
    return _load(folder)
