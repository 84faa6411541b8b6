"""The real feature table that the learning benchmarks share."""

from pathlib import Path

from treespecies_app.core.learning import TrainingSet
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings.reading import ReadingSettings
from treespecies_app.training.feature_file import TableInputs, read_feature_file

TREES = Path(__file__).resolve().parents[2] / "shared" / "data" / "sappho" / "trees.csv"


def read_trees() -> TrainingSet:
    inputs = TableInputs(TREES, group="plot", ignore=["fold"])
    return read_feature_file(inputs, ReadingSettings(), Progress()).samples
