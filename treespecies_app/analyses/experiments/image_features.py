"""The papers' experiments, on a project's labelled crowns."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from treespecies_app.analyses.experiments.sampling import HalfSplits, LearningCurve, half_splits
from treespecies_app.core.arrays import Array
from treespecies_app.core.learning import CrownData
from treespecies_app.core.progress import Progress
from treespecies_app.core.table import FeatureTable
from treespecies_app.features.image.shape import shape_features
from treespecies_app.formats.csv_file import write_csv
from treespecies_app.project.project import Project


def trimmed_means(
    project: Project, model: str, repeats: int, progress: Progress
) -> list[HalfSplits]:
    """The feature sets in the paper's order; without an image, all but shape come first."""
    state, samples = project.state, project.training_set()
    features = samples.data.features
    if "shape" not in features.sets:
        rows = state.labels.rows[state.sample_positions]
        shapes = shape_features(project.require_survey().grown_outlines(rows).shapes())
        features = FeatureTable.side_by_side([features, shapes])
    others = [name for name in dict.fromkeys(features.sets) if name != "shape"]
    steps = {"Without shape": others}
    if "bands" in others:
        steps = {"Bands": ["bands"], "Bands and texture": ["bands", "texture"]}
        steps["Bands, texture and shape"] = ["bands", "texture", "shape"]
    steps["All features"] = [*others, "shape"]
    samples = replace(samples, data=CrownData(features, samples.data.pixels))
    settings = replace(project.settings.learning, model=model, representation="paper")
    workers = project.settings.computing.workers
    return half_splits(samples, settings, steps, repeats, progress, workers)


def save_curve(curve: LearningCurve, path: Path) -> None:
    columns: dict[str, Array] = {"trees_per_species": np.array(curve.sizes)}
    for name, accuracy in curve.accuracy.items():
        columns[f"{name}_mean"] = accuracy.mean(axis=1).round(4)
        columns[f"{name}_best"] = accuracy.max(axis=1).round(4)
    write_csv(path, columns)


def save_splits(results: list[HalfSplits], path: Path) -> None:
    write_csv(
        path,
        {
            "features": np.array([result.title for result in results], object),
            "trimmed_mean": np.round([result.trimmed_mean for result in results], 4),
            "best": np.round([result.accuracy.max() for result in results], 4),
            "splits": np.array([len(result.accuracy) for result in results]),
        },
    )
