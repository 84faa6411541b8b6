"""Experiments on a training set, and their files."""

from pathlib import Path

from treespecies_app.analyses.experiments.comparison import compare_models
from treespecies_app.analyses.experiments.importance import permutation_importance
from treespecies_app.analyses.experiments.results import (
    Comparison,
    Importance,
    Thinning,
    WrongLabels,
)
from treespecies_app.analyses.experiments.thinning import thinning_experiment
from treespecies_app.analyses.experiments.wrong_labels import wrong_label_experiment
from treespecies_app.cache.atomic import replacing
from treespecies_app.formats.csv_file import write_csv
from treespecies_app.models.registry import PAPER_SVMS
from treespecies_app.report.charts import line_charts

__all__ = [
    "PAPER_SVMS",
    "compare_models",
    "permutation_importance",
    "save_plot",
    "save_table",
    "thinning_experiment",
    "wrong_label_experiment",
]


def save_table(result: Comparison | WrongLabels | Thinning | Importance, path: Path) -> None:
    write_csv(path, result.columns())


def save_plot(result: WrongLabels | Thinning, path: Path) -> None:
    """As SVG: a panel per figure, a line per classifier."""
    steps = result.steps.tolist()
    panels = {
        figure: {
            name: (steps, (100 * curve).tolist())
            for name, curve in zip(result.models, curves, strict=True)
        }
        for figure, curves in result.curves().items()
    }
    chart = line_charts(
        result.description, result.step_title, panels, 4 if isinstance(result, Thinning) else 3
    )
    with replacing(path) as temporary:
        temporary.write_text(chart, encoding="utf-8")
