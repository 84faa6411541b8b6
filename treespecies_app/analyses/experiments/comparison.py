"""Several classifiers on the same splits, in one table."""

from collections.abc import Sequence
from dataclasses import replace

from treespecies_app.analyses.experiments.results import ComparedModel, Comparison
from treespecies_app.core.errors import Refusal
from treespecies_app.core.learning import TrainingSet
from treespecies_app.core.progress import Progress, SubProgress
from treespecies_app.core.settings.model import ModelSettings
from treespecies_app.models.registry import MODELS, PAPER_SVMS
from treespecies_app.models.training import cross_validate
from treespecies_app.models.validation import too_few_to_validate


def compare_models(
    samples: TrainingSet,
    settings: ModelSettings,
    progress: Progress,
    workers: int | None = None,
    models: Sequence[str] = PAPER_SVMS,
) -> Comparison:
    """A classifier that refuses these samples is left out with a warning, unless all do."""
    entries, rows, refusals, validation = [MODELS[name] for name in models], [], [], ""
    for index, entry in enumerate(entries):
        part = SubProgress(progress, "Comparing classifiers", index, len(entries))
        try:
            found = cross_validate(samples, replace(settings, model=entry.name), part, workers)
        except Refusal as refusal:
            refusals.append((entry.name, refusal))
            continue
        if found.accuracy is None:
            raise too_few_to_validate()
        validation, seconds = found.validation, found.details["fit_seconds"]
        rows.append(ComparedModel(entry.name, entry.title, found.accuracy, seconds))
    if not rows:
        raise refusals[0][1]
    for name, reason in refusals:
        progress.warn(f"{name} is left out. {reason.cause}")
    return Comparison(validation, tuple(rows))
